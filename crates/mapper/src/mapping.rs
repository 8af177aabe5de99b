//! Maps a layer with all that is known of the hardware: its DRAM's bursts, and a host that can lay
//! a matrix product out as it runs best.

use pebblesim_spec::{Architecture, Counter, Layer, Region, WORD_BYTES};

use crate::product::{as_product, product_indices};
use crate::search::channels::{Planned, search};
use crate::search::goal::Mapper;
use crate::search::waits::Waits;
use crate::traffic::bursts::Bursts;
use crate::traffic::overlap::fetched_inputs;
use crate::{Objective, Plan, Program, Tiling, TilingError};

/// A pointwise convolution stays as it was written if that is within this factor of its own form.
const AS_GOOD: f64 = 1.02;
const FIRST_READ_CYCLES: f64 = 50.0;

/// How a layer runs.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mapping {
    /// What the hardware runs, and what [`Program::new`] takes. Only a matrix product can differ
    /// from the layer as it was written.
    pub layer: Layer,
    /// Its tiling.
    pub plan: Plan,
    /// Bytes that will cross the DRAM's pins. With bursts it is an estimate.
    pub dram_bytes: u64,
    written: Layer,
}

/// Finds the tiling of a valid layer that is best for `objective`, or completes a `forced` one.
/// A forced tile larger than the layer is cut down to it. Only a forced tiling can fail.
pub fn plan(
    layer: &Layer,
    architecture: &Architecture,
    objective: Objective,
    forced: Option<Tiling>,
) -> Result<Plan, TilingError> {
    Ok(search(&Mapper { tiling: forced, ..Mapper::new(architecture, objective) }, layer)?.plan)
}

impl Mapper<'_> {
    /// Maps a valid layer. Only a forced tiling can fail.
    pub fn map(&self, layer: &Layer) -> Result<Mapping, TilingError> {
        let (written, written_cost) = self.map_as(layer, layer)?;
        if !self.reshapes_products || self.tiling.is_some() {
            return Ok(written);
        }
        let Some(product) = as_product(layer) else { return Ok(written) };
        let (product, product_cost) = self.map_as(&product, layer)?;
        let fits = |mapping: &Mapping| Program::new(&mapping.layer, &mapping.plan, 0, 0).is_ok();
        let slowness = self.rough_cycles(&written) / self.rough_cycles(&product);
        let is_as_fast = layer.taps() == 1 && slowness <= AS_GOOD;
        let is_as_good = match self.objective {
            Objective::Balanced => {
                is_as_fast && slowness >= AS_GOOD.recip() && written_cost <= AS_GOOD * product_cost
            }
            Objective::Dram => {
                let moves_less = written.dram_bytes < product.dram_bytes;
                let moves_as_much = written.dram_bytes == product.dram_bytes;
                moves_less || (moves_as_much && is_as_fast)
            }
            Objective::Time { .. } | Objective::Energy(_) => written_cost <= product_cost,
        };
        Ok(if is_as_good || (fits(&written) && !fits(&product)) { written } else { product })
    }

    fn map_as(&self, layer: &Layer, written: &Layer) -> Result<(Mapping, f64), TilingError> {
        let Planned { plan, cost } = search(self, layer)?;
        let moved = |bursts: Bursts| {
            let region = |region: &Region| {
                let axes = [bursts.axis(&region.rows, true), bursts.axis(&region.columns, false)];
                let words: f64 =
                    bursts.region(region, axes, fetched_inputs(&region.rows) as f64).iter().sum();
                words * region.channels.tiles as f64 * layer.in_channels as f64
            };
            (plan.regions.iter().map(region).sum::<f64>() * WORD_BYTES as f64) as u64
        };
        let dram_bytes = match self.bursts(layer) {
            Some(bursts) => {
                moved(bursts).div_ceil(self.burst_bytes).saturating_mul(self.burst_bytes)
            }
            None => plan.predicted.dram_words().saturating_mul(WORD_BYTES),
        };
        Ok((Mapping { layer: layer.clone(), plan, dram_bytes, written: written.clone() }, cost))
    }

    /// The longest of computing, the DRAM and the input channel, and then the drains and each
    /// descriptor's first read.
    fn rough_cycles(&self, Mapping { layer, plan, dram_bytes, .. }: &Mapping) -> f64 {
        let waits = Waits {
            architecture: self.architecture,
            cycles_per_word: self.words_per_cycle.recip(),
        };
        let (mut requests, mut drains) = (0.0, 0.0);
        for region in &plan.regions {
            let beats = region.columns.fetch_span().div_ceil(self.architecture.beat_words);
            let rows = region.images.tile * region.rows.fetches() * region.rows.fetch_span();
            let tiles = region.tiles() as f64;
            requests +=
                tiles * layer.in_channels as f64 * (rows * region.columns.fetches() * beats) as f64;
            drains += tiles * layer.groups as f64 * waits.drain(region) + FIRST_READ_CYCLES;
        }
        let loads = (dram_bytes / WORD_BYTES).saturating_sub(layer.output_words()) as f64
            * waits.cycles_per_word;
        (plan.predicted[Counter::ComputeCycles] as f64).max(loads).max(requests) + drains
    }
}

impl Mapping {
    fn is_reshaped(&self) -> bool {
        (self.layer.rows, self.layer.columns) != (self.written.rows, self.written.columns)
    }

    /// Lays the written layer's NCHW input out in `packed`, which stands for [`Program::inputs`].
    pub fn pack_inputs(&self, nchw: &[i16], packed: &mut [i16]) {
        if !self.is_reshaped() {
            return packed.copy_from_slice(nchw);
        }
        let kernel = [self.written.rows.kernel, self.written.columns.kernel];
        let mut words = nchw.iter();
        product_indices(self.written.input_shape(), kernel)
            .for_each(|index| packed[index] = *words.next().unwrap_or(&0));
    }

    /// The written layer's NCHW output, from the words of [`Program::outputs`].
    pub fn unpack_outputs(&self, packed: &[i16]) -> Vec<i16> {
        if !self.is_reshaped() {
            return packed.to_vec();
        }
        product_indices(self.written.output_shape(), [1, 1]).map(|index| packed[index]).collect()
    }

    /// The written layer's NCHW index of a word of [`Program::outputs`].
    #[inline]
    pub fn written_index(&self, index: u64) -> u64 {
        if !self.is_reshaped() {
            return index;
        }
        let [_, channels, height, width] = self.written.output_shape();
        let product_rows = self.layer.columns.input;
        let (channel, row) = (index / product_rows, index % product_rows);
        let plane = height * width;
        (row / plane * channels + channel) * plane + row % plane
    }

    /// An image, channel, row and column of [`Self::layer`]'s output, as the written layer has it.
    pub fn written_output(&self, output @ [_, channel, _, row]: [u64; 4]) -> [u64; 4] {
        let [_, _, height, width] = self.written.output_shape();
        if self.is_reshaped() {
            [row / width / height, channel, row / width % height, row % width]
        } else {
            output
        }
    }
}
