"""Particle swarm optimisation, with the whole swarm moved as one array."""

from dataclasses import dataclass

import numpy as np

from tuning.optimisers.interface import Race, Racer, SearchProblem, Trials


@dataclass(frozen=True)
class Pso(Racer):
    """A particle swarm. The defaults are Clerc and Kennedy's constriction, as an inertia weight."""

    particles: int = 64
    cognitive: float = 1.49618  # c1
    social: float = 1.49618  # c2
    inertia: float = 0.7298
    inertia_decay: float = 1.0  # a factor for each iteration
    least_inertia: float = 0.0
    top_speed: float = 0.3  # of the cube's side, in one iteration

    def race(self, brief: SearchProblem) -> Race:
        """Yield the swarm's positions at each iteration. Each has its own best score to beat."""
        position = brief.scatter(self.particles)
        velocity = self.top_speed * brief.random.uniform(-1, 1, position.shape)
        own_best, own_score = position.copy(), np.full(self.particles, np.inf)
        inertia = self.inertia
        while True:
            score, _ = yield Trials(position, own_score)
            better = score < own_score
            own_best[better], own_score[better] = position[better], score[better]
            swarm_best = own_best[np.argmin(own_score)]

            r1, r2 = brief.random.random((2, *position.shape))
            velocity = (
                inertia * velocity
                + self.cognitive * r1 * (own_best - position)
                + self.social * r2 * (swarm_best - position)
            ).clip(-self.top_speed, self.top_speed)
            free = position + velocity
            # Optima often lie on a wall, so a particle lands there, and then rebounds weakly.
            position = free.clip(0, 1)
            velocity = np.where(position == free, velocity, -0.5 * velocity)
            inertia = max(inertia * self.inertia_decay, self.least_inertia)


AIRBEARING_PAPER = Pso(
    cognitive=3.0, social=3.5, inertia=1.0, inertia_decay=0.98, least_inertia=0.4, top_speed=0.1
)
SLIDING_MODE_PAPER = Pso(cognitive=1.42, social=1.42, inertia=0.9)
