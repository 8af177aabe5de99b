//! Joins the results of a regression's shards.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use pebblesim_workload::read_text;

use super::SuiteResults;
use super::case_result::{CaseResult, Status};
use super::stored::Stored;
use crate::error::Error;

impl SuiteResults {
    fn load(path: &Path) -> Result<Self, Error> {
        let stored: Stored = serde_json::from_str(&read_text(path)?).map_err(|error| {
            Error::in_file(path, format!("not the results of a regression: {error}"))
        })?;
        stored.try_into().map_err(|cause| Error::in_file(path, cause))
    }

    /// Joins the JSON files of shards. Where two have a job, one that did not pass is kept.
    /// The pieces of a layer become one job.
    pub fn merge(paths: &[PathBuf]) -> Result<Self, Error> {
        let parts: Vec<_> = paths.iter().map(|path| Self::load(path)).collect::<Result<_, _>>()?;
        let Some(Self { suite, all_jobs, .. }) = parts.first().cloned() else {
            return Err(Error::Input("there are no results to merge".into()));
        };
        let mut jobs = BTreeMap::<String, CaseResult>::new();
        let mut data_files = BTreeMap::new();
        let mut cover = BTreeMap::<String, u64>::new();
        for (path, part) in paths.iter().zip(parts) {
            if part.suite != suite {
                let cause =
                    format!("its jobs, RTL or tools are not those of {}", paths[0].display());
                return Err(Error::in_file(path, cause));
            }
            for (name, hash) in part.data_files {
                if data_files.insert(name.clone(), hash.clone()).is_some_and(|other| other != hash)
                {
                    let cause =
                        format!("its RTL read another `{name}` than that of an earlier shard");
                    return Err(Error::in_file(path, cause));
                }
            }
            // A shard that is given twice must not count twice.
            let is_new = |job: &CaseResult| match jobs.get(&job.label()) {
                Some(known) => known.shared_and_new_pieces(job).is_some_and(|(_, new)| new > 0),
                None => true,
            };
            if part.layers.iter().any(is_new) {
                for (point, reached) in part.cover {
                    let sum = cover.entry(point).or_default();
                    *sum = sum.saturating_add(reached);
                }
            }
            for job in part.layers {
                add_job(&mut jobs, job).map_err(|cause| Error::in_file(path, cause))?;
            }
        }
        let lacking = |label: &String| {
            jobs.get(label).map_or(vec![label.clone()], CaseResult::pieces_left_out)
        };
        let missing = all_jobs.iter().flat_map(lacking).collect();
        let layers = all_jobs.iter().filter_map(|label| jobs.remove(label)).collect();
        Ok(Self {
            layers,
            missing,
            suite,
            all_jobs,
            cover,
            data_files,
            replaced_sizes: Default::default(),
        })
    }
}

/// Adds a shard's job to those of earlier shards.
fn add_job(jobs: &mut BTreeMap<String, CaseResult>, job: CaseResult) -> Result<(), String> {
    let label = job.label();
    let Some(known) = jobs.get_mut(&label) else {
        jobs.insert(label, job);
        return Ok(());
    };
    match known.shared_and_new_pieces(&job) {
        Some((0, _)) => known.add_pieces(job),
        Some((_, 1..)) => {
            return Err(format!("an earlier shard has some of its pieces of {label}"));
        }
        // Both have the same job.
        _ if job.status == Status::Pass => {}
        _ => *known = CaseResult { pieces: known.pieces.take(), ..job },
    }
    Ok(())
}
