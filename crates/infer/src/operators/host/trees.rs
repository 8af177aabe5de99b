//! `TreeEnsembleClassifier`.

use std::collections::HashMap;

use super::activation::sigmoid;
use super::normalise::softmax_lane;
use super::reduce::largest;
use crate::Fallible;
use crate::operators::Call;
use crate::tensor::{Element, Tensor, count, place_among};

enum Node {
    Branch {
        feature: usize,
        threshold: f64,
        test: fn(&f64, &f64) -> bool,
        /// Whether the test holds for a NaN.
        takes_missing: bool,
        /// The nodes that follow if the test fails, and if it holds.
        next: [usize; 2],
    },
    /// Classes, and what it adds to their scores.
    Leaf(Vec<(usize, f64)>),
}

struct Forest {
    nodes: Vec<Node>,
    roots: Vec<usize>,
}

/// Entry `index` of one of the attributes that list a property of each node.
fn entry<T: Clone>(list: &[T], index: usize) -> Fallible<T> {
    list.get(index).cloned().ok_or_else(|| "its lists differ in their lengths".into())
}

impl Forest {
    fn new(call: &Call, features: usize, classes: usize) -> Fallible<Self> {
        let int = |name, index| entry(call.ints(name), index);
        let trees = call.ints("nodes_treeids");
        let keys = trees.iter().copied().zip(call.ints("nodes_nodeids").iter().copied());
        let places: HashMap<(i64, i64), usize> = keys.zip(0..).collect();
        let find = |tree: i64, node: i64| {
            places.get(&(tree, node)).copied().ok_or(format!("tree {tree} has no node {node}"))
        };
        let node = |(index, &tree): (usize, &i64)| {
            let test = match &entry(&call.required("nodes_modes")?.texts, index)?[..] {
                b"LEAF" => return Ok(Node::Leaf(Vec::new())),
                b"BRANCH_LEQ" => f64::le,
                b"BRANCH_LT" => f64::lt,
                b"BRANCH_GTE" => f64::ge,
                b"BRANCH_GT" => f64::gt,
                b"BRANCH_EQ" => f64::eq,
                b"BRANCH_NEQ" => f64::ne,
                mode => return Err(format!("{:?} is no mode", String::from_utf8_lossy(mode))),
            };
            let next = |name| find(tree, int(name, index)?);
            Ok(Node::Branch {
                feature: place_among(features, int("nodes_featureids", index)?)?,
                threshold: entry(&call.required("nodes_values")?.floats, index)?.into(),
                test,
                takes_missing: int("nodes_missing_value_tracks_true", index).unwrap_or(0) != 0,
                next: [next("nodes_falsenodeids")?, next("nodes_truenodeids")?],
            })
        };
        let mut nodes = trees.iter().enumerate().map(node).collect::<Fallible<Vec<_>>>()?;
        for (index, &weight) in call.required("class_weights")?.floats.iter().enumerate() {
            let place = find(int("class_treeids", index)?, int("class_nodeids", index)?)?;
            if let Node::Leaf(votes) = &mut nodes[place] {
                votes.push((place_among(classes, int("class_ids", index)?)?, weight.into()));
            }
        }
        let roots = (0..trees.len()).filter(|&at| at == 0 || trees[at] != trees[at - 1]).collect();
        Ok(Self { nodes, roots })
    }

    fn votes(&self, root: usize, sample: &[f64]) -> Fallible<&[(usize, f64)]> {
        let mut place = root;
        for _ in 0..self.nodes.len() {
            match &self.nodes[place] {
                Node::Leaf(votes) => return Ok(votes),
                Node::Branch { feature, threshold, test, takes_missing, next } => {
                    let value = sample[*feature];
                    let holds = test(&value, threshold) || (*takes_missing && value.is_nan());
                    place = next[usize::from(holds)];
                }
            }
        }
        Err("one of its trees has a cycle".into())
    }
}

fn labels(call: &Call) -> Fallible<Tensor> {
    if let Some(names) = call.attribute("classlabels_strings") {
        return Tensor::of_texts(&[names.texts.len()], names.texts.iter().map(Vec::as_slice));
    }
    let numbers = call.ints("classlabels_int64s");
    Tensor::of_integers(Element::Int64, &[numbers.len()], numbers.iter().map(|&it| it.into()))
}

/// Each sample's label, and its scores.
pub fn classify(call: &Call) -> Fallible<Vec<Tensor>> {
    let (input, labels) = (call.input(0)?, labels(call)?);
    let (&[.., features @ (1..)], 2..) = (input.shape(), labels.len()) else {
        return Err("it needs features, and at least two labels".into());
    };
    let forest = Forest::new(call, features, labels.len())?;
    let transform = call.text("post_transform", "NONE");
    // With two classes the trees may give one score, which is then for the second. It is a chance
    // if no weight is negative.
    let voted = call.ints("class_ids");
    let has_one_score = labels.len() == 2 && voted.iter().all(|&class| class == 0);
    let is_chance = call.required("class_weights")?.floats.iter().all(|&weight| weight >= 0.0);
    let mut base = vec![0.0; if has_one_score { 1 } else { labels.len() }];
    match call.attribute("base_values").map_or(&[][..], |given| &given.floats) {
        [] => {}
        given if given.len() == base.len() => base = given.iter().map(|&it| it.into()).collect(),
        given => {
            return Err(format!("it has {} base values for {} scores", given.len(), base.len()));
        }
    }

    let shape = [input.len() / features, labels.len()];
    let (mut chosen, mut all_scores) = (Vec::new(), Vec::with_capacity(count(&shape)?));
    for sample in input.reals().chunks(features) {
        let mut scores = base.clone();
        for &root in &forest.roots {
            forest.votes(root, sample)?.iter().for_each(|&(class, weight)| scores[class] += weight);
        }
        if has_one_score {
            scores.insert(0, if is_chance { 1.0 - scores[0] } else { -scores[0] });
        }
        let best = largest(&scores);
        chosen.push(scores.iter().position(|&score| score == best).unwrap_or(0));
        match transform {
            "NONE" => {}
            "SOFTMAX" if !has_one_score => softmax_lane(&mut scores),
            "LOGISTIC" if !(has_one_score && is_chance) => {
                scores.iter_mut().for_each(|score| *score = sigmoid(*score));
            }
            _ => return Err(format!("post_transform {transform} does not suit its one score")),
        }
        all_scores.extend(scores);
    }
    let chosen = labels.pick(&shape[..1], &chosen)?;
    Ok(vec![chosen, Tensor::of_reals(Element::Float32, &shape, all_scores)?])
}
