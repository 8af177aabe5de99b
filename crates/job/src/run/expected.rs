//! What the reference gives for a layer, or for a piece of one.

use pebblesim_reference::{Tensors, compute_results};
use pebblesim_spec::Word;

use crate::PreparedJob;
use crate::job::prepared::UNWRITTEN;

#[derive(Debug)]
pub struct Expected {
    /// As the layer is written. A piece must leave the outputs of the others alone.
    pub outputs: Vec<Word>,
    /// Which of those it computes, if it is a piece.
    is_own: Option<Vec<bool>>,
    pub(super) clipped: u64,
}

impl Expected {
    pub(super) fn of(prepared: &PreparedJob, tensors: &Tensors) -> Self {
        let (job, is_own) = (&prepared.job, prepared.own_outputs());
        let mut outputs = vec![UNWRITTEN; job.layer.result_words() as usize];
        let clipped =
            compute_results(&job.layer, tensors, job.arithmetic(), is_own.as_deref(), &mut outputs);
        Self { outputs, is_own, clipped }
    }

    pub fn is_own(&self, output: usize) -> bool {
        self.is_own.as_ref().is_none_or(|is_own| is_own[output])
    }

    /// Those of a layer's `outputs` that it computes.
    pub(super) fn only_own(&self, mut outputs: Vec<Word>) -> Vec<Word> {
        if let Some(is_own) = &self.is_own {
            let mut is_own = is_own.iter();
            outputs.retain(|_| is_own.next() == Some(&true));
            outputs.shrink_to_fit();
        }
        outputs
    }
}
