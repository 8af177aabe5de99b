//! The network's outputs, joined and judged over all turns.

use pebblesim_workload::Array;

use crate::accuracy::Score;
use crate::operators::Value;
use crate::samples::Joined;
use crate::tensor::Tensor;
use crate::{Expected, Fallible, OutputAccuracy, Samples};

/// What one turn adds to one output.
pub struct Part {
    float: Tensor,
    found: Tensor,
    score: Score,
}

#[derive(Clone)]
pub struct Output {
    pub found: Joined,
    /// Kept only to be compared with an expected output, and only while its shape allows.
    float: Option<Joined>,
    score: Score,
}

impl Output {
    pub fn new(join: Joined) -> Self {
        Self { found: join, float: None, score: Score::default() }
    }

    pub fn keep_float(&mut self) {
        self.float = Some(self.found.clone());
    }

    /// From the outputs of a turn in float and on the accelerator. `labels` are those of all turns.
    pub fn part(
        &self,
        [float, found]: [&Value; 2],
        samples: &Samples,
        turn: usize,
        labels: Option<&Array>,
    ) -> Fallible<Part> {
        let not_finite_since = found.not_finite_since.clone().or(float.not_finite_since.clone());
        let real = samples.real_in(turn);
        let part = |it: &Value| self.found.part(&it.tensor, real, samples.batch());
        let (float, found) = (part(float)?, part(found)?);
        let first_label =
            |labels: &Array| labels.values().len() * samples.batch() / samples.count() * turn;
        let labels = labels.map(|labels| (labels, first_label(labels)));
        let mut score = Score::new([&float, &found], (real, self.found.spread()), labels);
        score.not_finite_since = not_finite_since;
        Ok(Part { float, found, score })
    }

    pub fn push(&mut self, part: Part) -> Fallible<()> {
        self.found.push(&part.found)?;
        self.float.take_if(|float| float.push(&part.float).is_err());
        self.score.include(part.score);
        Ok(())
    }

    /// `expected` also gives the number of this output. Without `least_db` any values pass.
    pub fn finish(
        self,
        name: &str,
        is_labelled: bool,
        least_db: Option<f64>,
        expected: Option<(&Expected, usize)>,
    ) -> Fallible<(Array, OutputAccuracy)> {
        let samples = (self.score.ratios().len(), self.found.spread());
        let array = self.found.finish()?;
        let mut accuracy = self.score.accuracy(name, array.shape(), is_labelled);
        accuracy.judge(self.score.ratios(), least_db);
        if let Some((expected, index)) = expected {
            let float = self.float.map(Joined::finish).transpose()?;
            accuracy.expected = expected.compare(index, &array, float.as_ref(), samples)?;
        }
        Ok((array, accuracy))
    }
}
