use std::io::{self, BufReader};

use pebblesim::Error;

use crate::exit::Verdict;

pub fn run() -> Result<Verdict, Error> {
    // It fails only when the regression has gone, and then nobody is listening.
    let served = pebblesim_regress::serve(BufReader::new(io::stdin()), io::stdout());
    served.map_or(Err(Error::ClosedPipe), |()| Ok(Verdict::Pass))
}
