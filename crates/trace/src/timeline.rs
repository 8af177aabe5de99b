//! Tiles, loads, drains and stalls as Chrome trace JSON, which Perfetto opens.

use std::io::{self, Write};
use std::path::Path;

use pebblesim_spec::{Channel, Clock, Counter, Snapshot};

use crate::{FORMAT, OutputError, OutputFile};

const TRACKS: [&str; 5] = ["tiles", "stalls", "input loads", "weight loads", "output writes"];
const TILES: usize = 0;
const STALLS: usize = 1;
const FIRST_CHANNEL: usize = 2;
/// Bursts this many cycles apart or less are drawn as one.
const BURST_GAP: u64 = 128;

#[derive(Debug, Clone, Copy)]
struct Span {
    name: &'static str,
    start: u64,
    end: u64,
    /// Words moved, or the tile's number in its descriptor.
    amount: u64,
}

/// Joins cycles into spans, and writes each as it ends.
#[derive(Debug)]
pub struct Timeline {
    file: OutputFile,
    open: [Option<Span>; TRACKS.len()],
    clock: Clock,
}

impl Timeline {
    /// Names the tracks. Times are at `clock`.
    pub fn create(path: &Path, clock: Clock) -> Result<Self, OutputError> {
        let mut file = OutputFile::create(path)?;
        let mut head = format!(
            r#"{{"displayTimeUnit":"ns","otherData":{{"format":{FORMAT}}},"traceEvents":[
{{"ph":"M","pid":1,"name":"process_name","args":{{"name":"accelerator"}}}}"#
        );
        for (id, name) in (1..).zip(TRACKS) {
            head += &format!(
                r#",
{{"ph":"M","pid":1,"tid":{id},"name":"thread_name","args":{{"name":"{name}"}}}}"#
            );
        }
        file.write_all(head.as_bytes()).map_err(|cause| file.error(cause))?;
        Ok(Self { file, open: [None; _], clock })
    }

    pub fn record(&mut self, cycle: u64, snapshot: &Snapshot) -> Result<(), OutputError> {
        self.extend_all(cycle, snapshot).map_err(|cause| self.file.error(cause))
    }

    fn extend_all(&mut self, cycle: u64, snapshot: &Snapshot) -> io::Result<()> {
        let span =
            |name, amount: u32| Span { name, start: cycle, end: cycle + 1, amount: amount.into() };
        let phase = match snapshot.cycle_kind {
            Some(Counter::StallDrain) => "drain",
            Some(Counter::StallSetup) | None => "setup",
            Some(_) => "tile",
        };
        self.extend(TILES, span(phase, snapshot.position.tile), 0)?;
        if let Some(stall) = snapshot.cycle_kind.filter(|&kind| kind != Counter::ComputeCycles) {
            self.extend(STALLS, span(stall.name(), 0), 0)?;
        }
        for (channel, burst) in Channel::ALL.into_iter().zip(snapshot.taken) {
            if burst.is_valid() {
                let track = FIRST_CHANNEL + channel as usize;
                self.extend(track, span(channel.name(), burst.words), BURST_GAP)?;
            }
        }
        Ok(())
    }

    fn extend(&mut self, track: usize, next: Span, gap: u64) -> io::Result<()> {
        match &mut self.open[track] {
            Some(open) if open.name == next.name && next.start <= open.end + gap => {
                open.end = next.end;
                open.amount += if track >= FIRST_CHANNEL { next.amount } else { 0 };
                Ok(())
            }
            open => open.replace(next).map_or(Ok(()), |ended| self.write(track, ended)),
        }
    }

    fn write(&mut self, track: usize, Span { name, start, end, amount }: Span) -> io::Result<()> {
        // Both ends are rounded, and not the length, so that a span ends where the next begins.
        let [from, to] = [start, end].map(|cycle| (cycle as f64 * self.clock.period_ns()).round());
        let [from, length] = [from, to - from].map(|nanoseconds| nanoseconds / 1e3);
        let detail = match name {
            "tile" => format!(r#","tile":{amount}"#),
            _ if track >= FIRST_CHANNEL => format!(r#","words":{amount}"#),
            _ => String::new(),
        };
        write!(
            self.file,
            r#",
{{"ph":"X","pid":1,"tid":{},"name":"{name}","ts":{from:.3},"dur":{length:.3},"args":{{"cycle":{start},"cycles":{}{detail}}}}}"#,
            track + 1,
            end - start,
        )
    }

    /// Ends the open spans, and gives the file its name.
    pub fn finish(mut self) -> Result<(), OutputError> {
        for (track, span) in self.open.into_iter().enumerate() {
            span.map_or(Ok(()), |span| self.write(track, span))
                .map_err(|cause| self.file.error(cause))?;
        }
        self.file.finish_with("\n]}\n")
    }
}
