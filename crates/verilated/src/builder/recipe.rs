//! The kinds of build, and the flags of each.

use pebblesim_spec::{Architecture, BuildError, DescriptorFields, View};

/// What a build can do. Each is cached apart, so a run pays only for what it uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Flavour {
    Fast,
    /// Builds sooner and runs slower, for RTL that runs only a few small cases.
    Quick,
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

/// What decides a build, beside the sources and the tools.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Target {
    pub architecture: Architecture,
    pub flavour: Flavour,
    pub view: View,
    pub is_optimised: bool,
}

impl Target {
    pub fn new(architecture: &Architecture, flavour: Flavour, view: View) -> Self {
        let is_optimised = matches!(flavour, Flavour::Fast | Flavour::Waves);
        Self { architecture: architecture.clone(), flavour, view, is_optimised }
    }

    pub fn failed(&self, step: &'static str, log: String) -> BuildError {
        BuildError::Failed { step, architecture: self.architecture.name.clone(), log }
    }

    /// They follow the user's file list, and so overrule any flags in it.
    pub fn verilator_flags(&self) -> Vec<String> {
        let common = "--top-module harness --x-initial unique --x-assign fast -O3 \
            --unroll-count 1024 --unroll-stmts 1000000 -fno-reloop \
            generated/pebblesim_settings.sv -F harness/files.f";
        let own = match self.flavour {
            Flavour::Fast | Flavour::Quick => String::new(),
            // The longest array is the descriptor's words, which the four-state replay reads.
            Flavour::Waves => format!(
                "--trace --trace-structs --no-trace-params --trace-max-width 4096 --trace-max-array {}",
                DescriptorFields::fields().len()
            ),
            Flavour::Coverage => "--coverage-line --coverage-toggle".into(),
        };
        [common, &own].into_iter().flat_map(str::split_whitespace).map(String::from).collect()
    }

    pub fn make_variables(&self, profile: Option<Profile>) -> Vec<String> {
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
            // That pass keeps values alive across Verilator's long functions, which spills registers.
            format!("OPT_FAST=-O2 -fno-tree-pre {profile}"),
            "OPT_SLOW=-O0".into(),
            "OPT_GLOBAL=-O1".into(),
            format!(
                "PROFILE={}",
                if profile == "-fprofile-arcs" { "-fprofile-arcs -Wl,-u,__gcov_dump" } else { "" }
            ),
        ]
    }
}
