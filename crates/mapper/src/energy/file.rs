//! Energy tables as TOML.

use std::collections::BTreeMap;
use std::num::NonZeroU32;

use serde::Deserialize;
use toml::Spanned;

use super::{AccessCurve, EnergyTable};

const FORMAT: i64 = 1;

/// Far above any real figure, and low enough that no total overflows.
const MAX_FIGURE: f64 = 1e9;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct EnergyError {
    line: usize,
    cause: String,
}

#[derive(Deserialize)]
#[serde(try_from = "toml::Value")]
struct Figure(f64);

impl TryFrom<toml::Value> for Figure {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        match value.as_float().or(value.as_integer().map(|whole| whole as f64)) {
            Some(figure) if (0.0..=MAX_FIGURE).contains(&figure) => Ok(Self(figure)),
            _ => Err(format!("expected a number from 0 to {MAX_FIGURE:e}, found {value}")),
        }
    }
}

type Sizes = Spanned<BTreeMap<Spanned<String>, Figure>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct EnergyFile {
    #[serde(rename = "format")]
    _format: Option<i64>,
    mac_pj: Option<Figure>,
    dram_pj: Option<Figure>,
    greg_pj: Option<Figure>,
    static_mw: Option<Figure>,
    static_mw_per_kib: Option<Figure>,
    gbuf_pj: Option<Sizes>,
    lreg_pj: Option<Sizes>,
}

/// Read first, so that a later format is refused as such and not for its new keys.
#[derive(Deserialize)]
struct Header {
    format: Option<Spanned<i64>>,
}

impl EnergyTable {
    /// Reads a table. What the text does not give keeps the paper's value.
    pub fn from_toml(text: &str) -> Result<Self, EnergyError> {
        let at = |offset: usize, cause: String| {
            let line = text.get(..offset).unwrap_or(text).split('\n').count();
            EnergyError { line, cause }
        };
        let malformed = |error: toml::de::Error| {
            at(error.span().unwrap_or_default().start, error.message().to_owned())
        };
        if text.trim().is_empty() {
            return Err(at(0, "the file is empty".into()));
        }
        let header: Header = toml::from_str(text).map_err(malformed)?;
        if let Some(format) = header.format.filter(|format| *format.get_ref() != FORMAT) {
            return Err(at(format.span().start, format!("this release reads format {FORMAT}")));
        }
        let file: EnergyFile = toml::from_str(text).map_err(malformed)?;

        let curve = |sizes: Sizes| -> Result<AccessCurve, EnergyError> {
            if sizes.get_ref().is_empty() {
                let cause = "give at least one size, like 512 = 0.3";
                return Err(at(sizes.span().start, cause.into()));
            }
            let point = |(key, figure): (&Spanned<String>, &Figure)| {
                let bytes: NonZeroU32 = key.get_ref().parse().map_err(|_| {
                    at(key.span().start, format!("`{key}` is not a size in bytes, like 512"))
                })?;
                Ok((u64::from(bytes.get()), figure.0))
            };
            sizes.get_ref().iter().map(point).collect()
        };
        let given = |figure: Option<Figure>| figure.map(|figure| figure.0);
        let paper = Self::default();
        Ok(Self {
            clock: Default::default(),
            mac_pj: given(file.mac_pj).unwrap_or(paper.mac_pj),
            dram_pj: given(file.dram_pj),
            gbuf_pj: file.gbuf_pj.map_or(Ok(paper.gbuf_pj), curve)?,
            lreg_pj: file.lreg_pj.map_or(Ok(paper.lreg_pj), curve)?,
            greg_pj: given(file.greg_pj),
            static_mw: given(file.static_mw),
            static_mw_per_kib: given(file.static_mw_per_kib),
        })
    }
}
