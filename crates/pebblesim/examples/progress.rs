//! Follows a sweep from another thread, which could also stop it with `watch.cancel()`.

use std::thread;
use std::time::Duration;

use pebblesim::{Options, Watch};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut options = Options::new("alexnet", "impl1", "ideal");
    options.vary = vec!["lregs=32,128".parse()?];
    let watch = Watch::default();
    let sweep = thread::scope(|scope| {
        let running = scope.spawn(|| pebblesim::sweep(&options, &watch));
        while !running.is_finished() {
            eprintln!("{} of {}", watch.done(), watch.total());
            thread::sleep(Duration::from_millis(100));
        }
        running.join().expect("the sweep does not panic")
    })?;
    print!("{}", sweep.to_csv());
    Ok(())
}
