//! The kinds of build, and the flags of each.

use crate::View;

/// What a build can do. Each is cached apart, so a run pays only for what it uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Flavour {
    /// As fast as it can run.
    Fast,
    /// Builds sooner and runs slower, for RTL that runs only a few small cases.
    Quick,
    /// Can record waveforms.
    Waves,
    /// Counts line and toggle coverage.
    Coverage,
}

/// A step of profile-guided optimisation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Profile {
    Generate,
    Use,
}

impl Flavour {
    pub(super) fn verilator_flags(self, view: View) -> Vec<&'static str> {
        let common = "--cc --Mdir obj --top-module harness -Wno-fatal \
            --assert --x-initial unique --x-assign fast --timescale 1ns/1ns -O3 \
            --unroll-count 1024 --unroll-stmts 1000000 -fno-reloop \
            harness/harness.vlt -F rtl/files.f -F harness/files.f";
        let own = match self {
            Self::Fast | Self::Quick => "",
            // 75 takes in the descriptor's words, which the four-state replay reads.
            Self::Waves => {
                "--trace --trace-structs --no-trace-params --trace-max-width 4096 --trace-max-array 75"
            }
            Self::Coverage => "--coverage-line --coverage-toggle",
        };
        let view = if view == View::Ports { "-DPORTS_ONLY" } else { "" };
        [common, own, view].into_iter().flat_map(str::split_whitespace).collect()
    }

    pub(super) fn make_variables(self, profile: Option<Profile>) -> Vec<String> {
        let level = if matches!(self, Self::Quick | Self::Coverage) { "-O0" } else { "-O2" };
        let mut flags = String::from("-fPIC -fvisibility=hidden -w -include ../harness/shim.h");
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2") {
            flags += " -mavx2 -mbmi2";
        }
        let profile = match profile {
            None => "",
            Some(Profile::Generate) => "-fprofile-arcs",
            Some(Profile::Use) => "-fprofile-use -fno-profile-values -fno-vpt",
        };
        vec![
            format!("OPT={flags}"),
            format!("OPT_FAST={level} {profile}"),
            "OPT_SLOW=-O0".into(),
            "OPT_GLOBAL=-O1".into(),
            format!(
                "PROFILE={}",
                if profile == "-fprofile-arcs" { "-fprofile-arcs -Wl,-u,__gcov_dump" } else { "" }
            ),
        ]
    }
}
