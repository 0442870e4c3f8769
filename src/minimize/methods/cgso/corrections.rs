//! CGSO's checks on blocks of 16, 32, 64… iterations, on which its complexity bound rests.
//!
//! With λ = √(decrease in f) / ‖g‖, a block from x₀ to x must satisfy the paper's
//!   (2.2)  Σ λᵢ·gᵢᵀ(xᵢ − x₀) < ¼·(f(x₀) − f(x))·Σ λᵢ,  and
//!   (2.3)  ‖Σ λᵢ·gᵢ‖ ≤ ρ·√(Σ λᵢ²‖gᵢ‖²).
//! Only the shortest block is updated at every iteration; it is added to the longer ones as it
//! ends.

use crate::error::Result;
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::Run;

const SHORTEST: u64 = 16;

struct IterationBlock {
    /// The paper's q = Σ λ·g.
    q: Direction,
    /// x − x₀.
    dx: Direction,
    /// Σ λ.
    lambda_sum: f64,
    /// Σ λ·gᵀ(x − x₀).
    overlap: f64,
    /// The decrease in f, which is also Σ λ²‖g‖².
    decrease: f64,
    /// Whether the last block of this length failed, which puts that length in the paper's S.
    is_correcting: bool,
}

impl IterationBlock {
    fn new(at: &State, run: &mut Run) -> Result<Self> {
        let (q, dx) = (at.iterate.new_direction(run)?, at.iterate.new_direction(run)?);
        Ok(Self { q, dx, lambda_sum: 0.0, overlap: 0.0, decrease: 0.0, is_correcting: false })
    }

    /// Appends the iterations of `later`.
    fn absorb(&mut self, later: &Self, run: &mut Run) -> Result<()> {
        self.overlap += later.overlap + run.space.dot(later.q.v(), self.dx.v())?;
        self.q.add(1.0, 1.0, &later.q);
        self.dx.add(1.0, 1.0, &later.dx);
        self.lambda_sum += later.lambda_sum;
        self.decrease += later.decrease;
        Ok(())
    }

    /// Checks a block that has ended, and begins the next.
    fn close(&mut self, rho: f64, run: &mut Run) -> Result<()> {
        let measured = run.space.norm(self.q.v())? / self.decrease.sqrt();
        let holds = self.overlap < 0.25 * self.decrease * self.lambda_sum && measured <= rho;
        self.is_correcting = !self.is_correcting && !holds;
        let report = &mut run.monitor.report;
        report.rho_max = report.rho_max.max(measured);
        report.corrections += u64::from(self.is_correcting);
        self.q.clear();
        self.dx.clear();
        (self.lambda_sum, self.overlap, self.decrease) = (0.0, 0.0, 0.0);
        Ok(())
    }
}

pub(crate) struct Blocks {
    rho: f64,
    iterations: u64,
    shortest: IterationBlock,
    /// `longer[i]` spans 32·2ⁱ iterations, and lacks those that `shortest` holds.
    longer: Vec<IterationBlock>,
}

impl Blocks {
    pub(crate) fn new(rho: f64, at: &State, run: &mut Run) -> Result<Self> {
        Ok(Self { rho, iterations: 0, shortest: IterationBlock::new(at, run)?, longer: Vec::new() })
    }

    /// Records an iteration that began with this gradient, of this norm, and took this step.
    pub(crate) fn record(
        &mut self,
        (unit_gradient, norm): (&Direction, f64),
        step: &Direction,
        decrease: f64,
        at: &State,
        run: &mut Run,
    ) -> Result<()> {
        let block = &mut self.shortest;
        block.overlap += decrease.sqrt() * run.space.dot(unit_gradient.v(), block.dx.v())?;
        block.q.add(1.0, decrease.sqrt(), unit_gradient);
        block.dx.add(1.0, 1.0, step);
        block.lambda_sum += decrease.sqrt() / norm;
        block.decrease += decrease;
        self.iterations += 1;
        if self.iterations.is_multiple_of(SHORTEST) { self.close(at, run) } else { Ok(()) }
    }

    fn close(&mut self, at: &State, run: &mut Run) -> Result<()> {
        self.longer.iter_mut().try_for_each(|block| block.absorb(&self.shortest, run))?;
        let count = self.iterations / SHORTEST;
        if count.is_power_of_two() {
            // The longest block so far is ending, as the first half of one twice as long.
            let mut doubled = IterationBlock::new(at, run)?;
            doubled.absorb(self.longer.last().unwrap_or(&self.shortest), run)?;
            self.longer.push(doubled);
        }
        let ending = self.longer.iter_mut().take(count.trailing_zeros() as usize);
        std::iter::once(&mut self.shortest)
            .chain(ending)
            .try_for_each(|block| block.close(self.rho, run))
    }

    /// The directions that widen the span during correction steps, each as the sum of its parts.
    pub(crate) fn corrections(&self) -> impl Iterator<Item = (&Direction, Option<&Direction>)> {
        let shortest = self.shortest.is_correcting.then_some(None);
        let longer = self.longer.iter().filter(|block| block.is_correcting).map(Some);
        shortest.into_iter().chain(longer).flat_map(|longer| {
            [
                (&self.shortest.q, longer.map(|block| &block.q)),
                (&self.shortest.dx, longer.map(|block| &block.dx)),
            ]
        })
    }
}
