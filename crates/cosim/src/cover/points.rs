//! The corners that the design has.

use pebblesim_job::{Liberties, Outcome, PreparedJob};
use pebblesim_mapper::{Mapping, Shape};
use pebblesim_spec::{
    Architecture, AxisTiling, Counter, Descriptor, Region, Resampling, StageLevels, StageWork,
};

use crate::Cosim;

pub(super) type OfDescriptor = fn(&Descriptor, &Architecture) -> bool;
pub(super) type Measure = fn(&Descriptor) -> u64;
pub(super) type OfMapping = fn(&Mapping) -> bool;
pub(super) type OnChannels = fn(&Liberties) -> u8;
pub(super) type OfRun = fn(&Cosim<'_>, &PreparedJob, &Outcome) -> bool;

fn either(region: &Region, holds: impl Fn(&AxisTiling) -> bool) -> bool {
    holds(&region.rows) || holds(&region.columns)
}

fn is_ragged(axis: &AxisTiling) -> bool {
    !axis.outputs.tile.is_multiple_of(axis.block)
}

/// Each changes how a walker steps, and so is also a point together with each of the others.
pub(super) const FEATURES: [(&str, OfDescriptor); 11] = [
    ("ragged rows", |it, _| is_ragged(&it.region.rows)),
    ("ragged columns", |it, _| is_ragged(&it.region.columns)),
    ("ragged slot", |it, on| {
        it.region.slots(on.pe_columns) > 1 && !it.region.channels.tile.is_multiple_of(on.pe_columns)
    }),
    ("images", |it, _| it.region.images.tile > 1),
    ("tiles", |it, _| it.region.tiles() > 1),
    ("groups", |it, _| it.groups > 1),
    ("fetches", |it, _| either(&it.region, |axis| axis.fetches() > 1)),
    ("slices", |it, _| either(&it.region, |axis| axis.slices() > 1)),
    ("padding", |it, _| either(&it.region, |axis| axis.origin() < 0)),
    ("stride", |it, _| either(&it.region, |axis| axis.axis.stride > 1 && axis.outputs.tile > 1)),
    ("dilation", |it, _| either(&it.region, |axis| axis.axis.dilation > 1 && axis.axis.kernel > 1)),
];

pub(super) const EXTREMES: [(&str, OfDescriptor); 14] = [
    ("a window of only padding", |it, _| {
        either(&it.region, |axis| axis.origin() + axis.fetch_span() as i64 <= 0)
    }),
    ("a pass of one cycle", |it, on| it.region.pass_cycles(on.pe_columns) == 1),
    ("a tile of one pass", |it, _| it.in_channels * it.region.taps() == 1),
    ("every LReg", |it, on| it.region.pass_cycles(on.pe_columns) == on.lregs),
    ("every PE row", |it, on| it.region.active_rows() == on.pe_rows),
    ("a full segment", |it, on| it.region.window_words() == on.greg_segment_words),
    ("a full GReg row", |it, on| it.region.channels.tile == on.greg_row_words),
    ("a row of several beats", |it, on| {
        it.region.columns.fetch_span().min(it.region.columns.axis.input) > on.beat_words
    }),
    ("a line of several IGBuf reads", |it, on| {
        it.region.columns.blocks_span() > on.igbuf_read_words
    }),
    ("output rows that join", |it, _| {
        it.region.rows.outputs.tile > 1 && it.region.columns.outputs.tile == it.outputs.row_step
    }),
    ("input rows that are skipped", |it, _| {
        it.region.rows.outputs.size() > 1 && it.inputs.row_step > it.region.columns.axis.input
    }),
    ("an edge tile in rows and columns", |it, _| {
        it.region.rows.outputs.first > 0 && it.region.columns.outputs.first > 0
    }),
    ("no fraction bits", |it, _| it.frac_bits == 0),
    ("15 fraction bits", |it, _| it.frac_bits == 15),
];

fn is_folded(mapping: &Mapping) -> bool {
    matches!(mapping.shape(), Shape::Folded(_))
}

/// The forms in which a layer can run, whose steps are not those of plain NCHW.
pub(super) const FORMS: [(&str, OfMapping); 5] = [
    ("folded rows", is_folded),
    (
        "folded rows of several filters",
        |it| matches!(it.shape(), Shape::Folded(rows) if it.layer.group_out_channels() > rows),
    ),
    ("a short last fold", |it| {
        is_folded(it) && it.plan.regions.iter().any(|region| region.rows.axis != it.layer.rows)
    }),
    ("padding between input planes", |it| it.padding().inputs > 0 && it.layer.in_channels > 1),
    ("padding between output planes", |it| it.padding().outputs > 0 && it.layer.out_channels > 1),
];

/// A step counts only where its loop has a second trip.
fn step(trips: u64, step: u64) -> u64 {
    if trips > 1 { step } else { 0 }
}

/// Each loop and step, with a number of bits that its value must outgrow. That passes every
/// narrower width too.
pub(super) const WIDTHS: [(&str, u32, Measure); 29] = [
    ("tile columns", 16, |it| it.region.columns.outputs.tiles),
    ("tile rows", 16, |it| it.region.rows.outputs.tiles),
    ("image tiles", 16, |it| it.region.images.tiles),
    ("channel tiles", 16, |it| it.region.channels.tiles),
    ("groups", 16, |it| it.groups),
    ("input channels", 18, |it| it.in_channels),
    ("row fetches", 16, |it| it.region.rows.fetches()),
    ("column fetches", 16, |it| it.region.columns.fetches()),
    ("weights of a channel tile", 22, Descriptor::tile_weights),
    ("fetch step in rows", 16, |it| {
        step(it.region.rows.fetches(), it.region.rows.fetch * it.region.rows.axis.dilation)
    }),
    ("fetch step in columns", 16, |it| {
        step(it.region.columns.fetches(), it.region.columns.fetch * it.region.columns.axis.dilation)
    }),
    ("tile step in rows", 16, |it| {
        step(it.region.rows.outputs.tiles, it.region.rows.outputs.tile * it.region.rows.axis.stride)
    }),
    ("tile step in columns", 16, |it| {
        step(
            it.region.columns.outputs.tiles,
            it.region.columns.outputs.tile * it.region.columns.axis.stride,
        )
    }),
    ("input row step", 20, |it| step(it.region.rows.fetch_span(), it.inputs.row_step)),
    ("input fetch step", 20, |it| {
        step(
            it.region.rows.fetches(),
            it.region.rows.fetch * it.region.rows.axis.dilation * it.inputs.row_step,
        )
    }),
    ("input tile step", 20, |it| {
        step(
            it.region.rows.outputs.tiles,
            it.region.rows.outputs.tile * it.region.rows.axis.stride * it.inputs.row_step,
        )
    }),
    ("input channel step", 21, |it| step(it.in_channels, it.inputs.channel_step)),
    ("input group step", 22, |it| step(it.groups, it.in_channels * it.inputs.channel_step)),
    ("input image step", 23, |it| step(it.region.images.tile, it.inputs.image_step)),
    ("input image tile step", 24, |it| {
        step(it.region.images.tiles, it.region.images.tile * it.inputs.image_step)
    }),
    ("output row step", 16, |it| step(it.region.rows.block, it.outputs.row_step)),
    ("output line step", 17, |it| {
        step(it.region.rows.blocks(), it.region.rows.block * it.outputs.row_step)
    }),
    ("output tile step", 18, |it| {
        step(it.region.rows.outputs.tiles, it.region.rows.outputs.tile * it.outputs.row_step)
    }),
    ("output channel step", 20, |it| step(it.region.channels.tile, it.outputs.channel_step)),
    ("output channel tile step", 17, |it| {
        step(it.region.channels.tiles, it.region.channels.tile * it.outputs.channel_step)
    }),
    ("output group step", 18, |it| step(it.groups, it.output_group_step)),
    ("output image step", 19, |it| step(it.region.images.tile, it.outputs.image_step)),
    ("output image tile step", 20, |it| {
        step(it.region.images.tiles, it.region.images.tile * it.outputs.image_step)
    }),
    ("kernel slices", 16, |it| it.region.kernel_slices()),
];

/// A tensor that lies across a multiple of 2 to one of these carries through all bits below it.
pub(super) const CARRIES: [u32; 3] = [16, 24, 31];

/// What the DRAM may do, each on that many of the first channels.
pub(super) const LIBERTIES: [(&str, usize, OnChannels); 5] = [
    ("ready without valid", 3, |it| it.ready_without_valid),
    ("ready before valid", 3, |it| it.ready_then_taken),
    ("ready that falls as valid rises", 3, |it| it.ready_then_refused),
    ("garbage after a beat", 2, |it| it.garbage_after_a_beat),
    ("garbage past a beat's length", 2, |it| it.garbage_in_a_beat),
];

fn is_full(outcome: &Outcome, level: usize, size: u64) -> bool {
    u64::from(outcome.highest_levels.0[level]) == size
}

pub(super) const EVENTS: [(&str, OfRun); 18] = [
    ("a full input FIFO", |_, job, run| is_full(run, 0, job.job().architecture.input_fifo_beats)),
    ("a full weight FIFO", |_, job, run| is_full(run, 1, job.job().architecture.weight_fifo_beats)),
    ("a full output FIFO", |_, _, run| is_full(run, 2, 2)),
    ("a full IGBuf", |_, job, run| is_full(run, 3, job.job().architecture.igbuf_words)),
    ("a full WGBuf", |_, job, run| is_full(run, 4, job.job().architecture.wgbuf_words)),
    ("a stall for inputs", |_, _, run| run.counters[Counter::StallInputFetch] > 0),
    ("a stall for a refill", |_, _, run| run.counters[Counter::StallInputRefill] > 0),
    ("a stall for weights", |_, _, run| run.counters[Counter::StallWeight] > 0),
    ("a sum that clips and recovers", |_, _, run| run.clipped_outputs > run.saturated_outputs),
    ("an answer in the next cycle", |_, job, _| {
        job.job().dram_model.is_none() && job.job().dram.latency <= 1
    }),
    ("an early start", |_, _, run| run.liberties.early_start),
    ("a wait of one cycle for a descriptor", |_, _, run| run.liberties.longest_idle == 1),
    ("a wait of over 2^8 cycles", |_, _, run| run.liberties.longest_idle > 1 << 8),
    ("a wait of over 2^16 cycles", |_, _, run| run.liberties.longest_idle > 1 << 16),
    ("a real DRAM", |_, job, _| job.job().dram_model.is_some()),
    ("a layer after another", |cosim, _, _| {
        cosim.earlier.last().is_some_and(|stage| stage.reset_after.is_none())
    }),
    ("a reset in mid-layer", |cosim, _, _| {
        let is_cut = |stage: &crate::Stage| {
            let busy = 1..stage.job.plan().predicted[Counter::ComputeCycles];
            let waited = stage.job.job().idle_cycles;
            stage.reset_after.is_some_and(|cycles| busy.contains(&cycles.saturating_sub(waited)))
        };
        cosim.earlier.iter().any(is_cut)
    }),
    ("every counter carries past bit 62", |cosim, _, run| {
        let carries = |(_, count): (Counter, u64)| {
            cosim.counter_start.leading_zeros() == 1
                && cosim.counter_start.saturating_add(count).leading_zeros() == 0
        };
        run.compared.is_some() && run.counters.iter().all(carries)
    }),
];

fn stage(descriptor: &Descriptor, holds: fn(StageWork) -> bool) -> bool {
    descriptor.stage.is_some_and(holds)
}

/// What the output stage can do. Each is a point together with each of [`STAGE_WALKS`].
pub(super) const STAGE_WORK: [(&str, OfDescriptor); 4] = [
    ("a residual", |it, _| stage(it, |work| work.residual_base.is_some())),
    ("a table", |it, _| stage(it, |work| work.table_base.is_some())),
    ("the largest of several", |it, _| {
        it.region.channels.tile > 1 && stage(it, |work| work.resampling == Resampling::Largest)
    }),
    ("doubling", |it, _| stage(it, |work| work.resampling == Resampling::Doubled)),
];

pub(super) const STAGE_WALKS: [(&str, OfDescriptor); 5] = [
    ("a row of several pages", |it, on| it.region.columns.outputs.tile > on.beat_words),
    ("several strips", |it, _| it.region.rows.outputs.tile > 1 && !it.rows_are_contiguous()),
    ("images", |it, _| it.region.images.tile > 1),
    ("tiles", |it, _| it.region.spatial_tiles() > 1),
    ("groups", |it, _| it.groups > 1),
];

pub(super) const STAGE_SHAPES: [(&str, OfDescriptor); 4] = [
    ("sums that pass it by", |it, on| on.has_output_stage() && it.stage.is_none()),
    ("several runs of channels", |it, on| {
        it.stage.is_some() && it.region.channels.tile > on.page_channels()
    }),
    ("several tiles of channels", |it, _| it.stage.is_some() && it.region.channels.tiles > 1),
    ("a residual whose rows join", |it, _| {
        let rows_join = it.region.rows.outputs.tile > 1 && it.rows_are_contiguous();
        rows_join && stage(it, |work| work.residual_base.is_some())
    }),
];

fn highest(run: &Outcome, level: &str) -> Option<u32> {
    let index = StageLevels::NAMES.iter().position(|&name| name == level)?;
    Some(run.highest_stage_levels.0[index])
}

pub(super) const STAGE_EVENTS: [(&str, OfRun); 5] = [
    ("all its reads open", |_, _, run| highest(run, "stage_open_reads") == Some(64)),
    ("all its entries held", |_, _, run| highest(run, "stage_entries") == Some(32)),
    ("all its residuals held", |_, _, run| highest(run, "stage_residuals") == Some(32)),
    ("a write in every step", |_, _, run| highest(run, "stage_steps") == Some(0xff)),
    ("folded rows", |_, job, _| job.job().layer.fusion.is_some() && is_folded(job.mapping())),
];
