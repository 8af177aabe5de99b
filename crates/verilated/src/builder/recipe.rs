//! The kinds of build, and the flags of each.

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
    /// They follow the user's file list, and so overrule any flags in it.
    pub(super) fn verilator_flags(self) -> Vec<&'static str> {
        let common = "--top-module harness --x-initial unique --x-assign fast -O3 \
            --unroll-count 1024 --unroll-stmts 1000000 -fno-reloop \
            generated/pebblesim_settings.sv -F harness/files.f";
        let own = match self {
            Self::Fast | Self::Quick => "",
            // 75 takes in the descriptor's words, which the four-state replay reads.
            Self::Waves => {
                "--trace --trace-structs --no-trace-params --trace-max-width 4096 --trace-max-array 75"
            }
            Self::Coverage => "--coverage-line --coverage-toggle",
        };
        [common, own].into_iter().flat_map(str::split_whitespace).collect()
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
