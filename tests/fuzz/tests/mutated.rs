use std::fs;
use std::path::Path;

use fastrand::Rng;
use loophead_fuzz::read_every_way;

fn soundness_fixtures() -> Vec<Vec<u8>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/soundness");
    let entries = fs::read_dir(folder).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.is_file());
    paths.sort();
    paths.iter().map(|path| fs::read(path).unwrap()).collect()
}

#[test]
fn fixtures_with_pieces_moved_are_still_lowered() {
    let (fixtures, mut random) = (soundness_fixtures(), Rng::with_seed(9));
    let mut lowered = 0;
    for _ in 0..100 {
        let mut bytes = random.choice(&fixtures).unwrap().clone();
        for _ in 0..8 {
            let from = random.usize(..bytes.len());
            let to = bytes.len().min(from + random.usize(1..12));
            let piece: Vec<u8> = bytes.drain(from..to).collect();
            let at = random.usize(..=bytes.len());
            bytes.splice(at..at, piece);
        }
        lowered += read_every_way(&bytes);
    }
    assert!(lowered > 100, "only {lowered} functions were lowered");
}
