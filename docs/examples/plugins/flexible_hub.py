"""A plant: a hub with a flexible panel, as two inertias that a stiffening spring joins."""

from slewdeck.extend import Dynamics, Lanes, PlantKind, Record


class State(Record):
    """The field `angle` is what the sensor reads [rad]. All others start at zero."""

    angle: Lanes
    rate: Lanes
    bend: Lanes
    bend_rate: Lanes


class FlexibleHub(Dynamics):
    """The equations, with a field for each parameter."""

    hub_kg_m2: Lanes
    panel_kg_m2: Lanes
    stiffness_nm_rad: Lanes
    damping_nms: Lanes
    hardening: Lanes

    def derivatives(self, state: State, command: Lanes, change: State) -> None:
        """Set the rate of change of each state under a torque [N·m] on the hub."""
        spring = self.stiffness_nm_rad * state.bend * (1 + self.hardening * state.bend**2)
        pull = spring + self.damping_nms * state.bend_rate
        change.angle = state.rate
        change.rate = (command + pull) / self.hub_kg_m2
        change.bend = state.bend_rate
        change.bend_rate = -pull / self.panel_kg_m2 - change.rate


FLEXIBLE_HUB = PlantKind(
    "flexible-hub",
    "A hub with a flexible panel.",
    FlexibleHub,
    State,
    {
        "hub_kg_m2": (1.0, "The inertia of the hub."),
        "panel_kg_m2": (0.3, "The inertia of the panel."),
        "stiffness_nm_rad": (5.0, "The stiffness of the panel's root, for a small bend."),
        "damping_nms": (0.02, "The damping of the panel's root."),
        "hardening": (10.0, "By how much the root stiffens per square radian of bend."),
    },
)
