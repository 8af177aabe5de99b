mod space;

use std::collections::HashMap;

use pebblesim_job::{Outcome, PreparedJob, run_longest_first, simulate, threads_within_memory};
use pebblesim_results::{Candidate, DEFAULT_MARGIN, DesignPoint, Goal, MeasuredLayer};

use self::space::{PointJobs, Space};
use super::measured;
use crate::{Dumps, Error, Options, Sweep, SweepOptions, Watch};

/// Tries every combination of the values in [`Options::vary`], and marks the Pareto front.
pub fn sweep(options: &Options, watch: &Watch) -> Result<Sweep, Error> {
    let SweepOptions { minimize, limits, predict, margin, keeps_finished, .. } = &options.sweep;
    let margin = predict.then(|| margin.unwrap_or(DEFAULT_MARGIN));
    let goal = Goal::new(minimize, limits, margin).map_err(Error::Input)?;
    let space = Space::load(options)?;
    let unknown = |point: &DesignPoint| Candidate {
        point: point.clone(),
        area: point.invalid.is_none().then(|| space.setups[0].area_table.area(&point.architecture)),
        group: None,
        predicted: None,
        simulated: None,
    };
    let candidates = space.points.iter().map(unknown).collect();
    let mut search = Search { space: &space, options, watch, candidates, jobs: HashMap::new() };
    let interrupted = match search.run(&goal) {
        Err(Error::Interrupted) if *keeps_finished => true,
        ended => ended.map(|()| false)?,
    };
    let not_run = space.setups.iter().flat_map(|setup| setup.network.coverage.not_run.clone());
    Ok(Sweep::of(&search.candidates, &goal, space.names(), not_run.collect(), interrupted))
}

struct Search<'a> {
    space: &'a Space,
    options: &'a Options,
    watch: &'a Watch,
    candidates: Vec<Candidate>,
    /// Of each that can run, by its place.
    jobs: HashMap<usize, PointJobs>,
}

impl Search<'_> {
    fn run(&mut self, goal: &Goal) -> Result<(), Error> {
        self.predict_all()?;
        self.check_points()?;
        loop {
            let chosen = goal.next_to_simulate(&self.candidates);
            if chosen.is_empty() {
                return Ok(());
            }
            tracing::info!("simulating {} of {} points", chosen.len(), self.candidates.len());
            let jobs = chosen.iter().flat_map(|index| &self.jobs[index].jobs);
            self.watch.begin(jobs.map(PreparedJob::work).fold(0, u64::saturating_add));
            // A few at a time fill the cores, and an interruption loses only those.
            chosen.chunks(self.options.threads()).try_for_each(|few| self.simulate(few))?;
        }
    }

    fn predict_all(&mut self) -> Result<(), Error> {
        let Self { space, watch, .. } = *self;
        let predict = |point: &DesignPoint| {
            watch.add(1);
            if let Some(cause) = &point.invalid {
                return Err(Error::input(cause));
            } else if watch.is_cancelled() {
                return Err(Error::Interrupted);
            }
            let own = space.jobs(point)?;
            let planned = own.jobs.iter().map(|it| MeasuredLayer::planned(it.job(), it.mapping()));
            Ok((space.cost(point, &own, &Vec::from_iter(planned)), own))
        };
        watch.begin(space.points.len() as u64);
        let predictions = run_longest_first(&space.points, self.options.threads(), |_| 0, predict);

        let (mut groups, mut ended) = (Vec::new(), Ok(()));
        for (index, prediction) in predictions.into_iter().enumerate() {
            let candidate = &mut self.candidates[index];
            match prediction {
                Ok((cost, jobs)) => {
                    let kind_of_work = jobs.work(&candidate.point);
                    let group =
                        groups.iter().position(|it| *it == kind_of_work).unwrap_or(groups.len());
                    groups.extend((group == groups.len()).then_some(kind_of_work));
                    (candidate.predicted, candidate.group) = (Some(cost), Some(group + 1));
                    self.jobs.insert(index, jobs);
                }
                // A forced tiling can suit some points and not others.
                Err(Error::Input(cause)) => candidate.point.invalid = Some(cause),
                Err(other) => ended = Err(other),
            }
        }
        ended
    }

    fn check_points(&self) -> Result<(), Error> {
        let causes = Vec::from_iter(self.candidates.iter().flat_map(|it| &it.point.invalid));
        let (invalid, all) = (causes.len(), self.candidates.len());
        match causes.first() {
            Some(cause) if invalid == all => {
                return Err(Error::Input(format!("no point can run: {cause}")));
            }
            Some(cause) => {
                tracing::warn!("{invalid} of {all} points cannot run, the first because {cause}")
            }
            None => {}
        }
        if self.options.sweep.wants_one_group && self.candidates.iter().any(|it| it.group > Some(1))
        {
            return Err(Error::input(
                "these points differ in the host's work or in sum_bits, so none is the best of all; choose one with --point",
            ));
        }
        Ok(())
    }

    fn simulate(&mut self, indices: &[usize]) -> Result<(), Error> {
        let Self { space, options, watch, .. } = *self;
        let points = Vec::from_iter(indices.iter().map(|index| &self.jobs[index]));
        let jobs = Vec::from_iter(points.iter().flat_map(|point| &point.jobs));
        let threads = threads_within_memory(options.threads(), jobs.iter().copied());
        let run = |job: &&PreparedJob| {
            if watch.is_cancelled() {
                return Err(Error::Interrupted);
            }
            measured(
                job,
                &simulate(job, &Dumps::default(), watch).map(Outcome::without_outputs)?,
                options,
            )
        };
        let mut layers = run_longest_first(&jobs, threads, |job| job.cost(), run).into_iter();
        for (&index, own) in indices.iter().zip(&points) {
            let measured = layers.by_ref().take(own.jobs.len()).collect::<Result<Vec<_>, _>>()?;
            tracing::debug!("point {} is done", space.points[index].number);
            self.candidates[index].simulated =
                Some(space.cost(&space.points[index], own, &measured));
        }
        Ok(())
    }
}
