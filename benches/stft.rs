//! One frame of the STFT, forwards and back, against the same with realfft's real transform.
//!
//! `cargo bench --features internals --bench stft`

use std::hint::black_box;
use std::time::Instant;

use realfft::RealFftPlanner;
use unbraid::internals::bench::{Complex, Framing, Stft};

const FRAMES: usize = 2000;

fn main() {
    println!("samples   µs a frame   with realfft");
    for size in [1024, 4096, 8192] {
        let (framing, mut random) = (Framing::of_size(48_000, size), fastrand::Rng::with_seed(1));
        let [frame, window] = [(); 2].map(|()| Vec::from_iter((0..size).map(|_| random.f32())));
        let (mut stft, mut planner) = (Stft::new(framing), RealFftPlanner::new());
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let (mut time, mut overlap) = (vec![0.0; size], vec![0.0; size]);
        let [mut spectrum, mut scratch] = [framing.bins(), size].map(|length| vec![Complex::ZERO; length]);
        let mut best = [f64::INFINITY; 2];
        // They take turns, since a shared processor's speed drifts.
        for is_realfft in [false, true].repeat(10) {
            let start = Instant::now();
            for _ in 0..FRAMES {
                if is_realfft {
                    time.iter_mut()
                        .zip(&frame)
                        .zip(&window)
                        .for_each(|((time, sample), weight)| *time = sample * weight);
                    forward.process_with_scratch(&mut time, &mut spectrum, &mut scratch).unwrap();
                    inverse.process_with_scratch(&mut spectrum, &mut time, &mut scratch).unwrap();
                    overlap
                        .iter_mut()
                        .zip(&time)
                        .zip(&window)
                        .for_each(|((sum, sample), weight)| *sum += sample * weight);
                } else {
                    stft.analyse(&frame, &mut spectrum);
                    stft.synthesise(&spectrum, &mut overlap);
                }
                black_box(&overlap);
            }
            let best = &mut best[usize::from(is_realfft)];
            *best = best.min(1e6 * start.elapsed().as_secs_f64() / FRAMES as f64);
        }
        println!("{size:7}{:13.1}{:15.1}", best[0], best[1]);
    }
}
