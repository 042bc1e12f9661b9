"""Basilisk's side of `basilisk.py`: it takes a job as JSON, and prints the attitudes as JSON.

The body and the wheels are Basilisk's. It has no quaternion law, so that is closed around it here.
"""

import json
import sys

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import reactionWheelStateEffector, spacecraft
from Basilisk.utilities import RigidBodyKinematics, SimulationBaseClass, macros, simIncludeRW


def fly(job):
    step = macros.sec2nano(1 / job["rate_hz"])
    simulation = SimulationBaseClass.SimBaseClass()
    simulation.CreateNewProcess("process").addTask(simulation.CreateNewTask("task", step))
    body = spacecraft.Spacecraft()
    body.hub.mHub, body.hub.IHubPntBc_B = 10.0, job["inertia"]
    body.hub.sigma_BNInit = [[each] for each in job["start_mrp"]]

    factory, wheels = (
        simIncludeRW.rwFactory(),
        reactionWheelStateEffector.ReactionWheelStateEffector(),
    )
    for axis, rpm in zip(job["axes"], job["start_rpm"], strict=True):
        factory.create(
            "custom",
            axis,
            Js=job["wheel_inertia"],
            Omega=rpm,
            u_max=job["max_torque"],
            Omega_max=1e5,
        )
    factory.addToSpacecraft("wheels", wheels, body)
    orders, order = messaging.ArrayMotorTorqueMsg(), messaging.ArrayMotorTorqueMsgPayload()
    wheels.rwMotorCmdInMsg.subscribeTo(orders.write(order))
    simulation.AddModelToTask("task", wheels, 2)  # so that an order holds over the next step
    simulation.AddModelToTask("task", body, 1)
    simulation.InitializeSimulation()

    sharing, attitudes = np.linalg.pinv(np.array(job["axes"]).T), []
    for count in range(round(job["duration_s"] * job["rate_hz"]) + 1):
        simulation.ConfigureStopTime(count * step)
        simulation.ExecuteSimulation()
        state = body.scStateOutMsg.read()
        attitudes.append(list(state.sigma_BN))
        error = -2 * RigidBodyKinematics.MRP2EP(np.array(state.sigma_BN))[1:]
        on_body = sharing @ (job["kp"] * error - job["kd"] * np.array(state.omega_BN_B))
        order.motorTorque = (-on_body).tolist()
        orders.write(order, count * step)
    return attitudes


if __name__ == "__main__":
    print(json.dumps(fly(json.loads(sys.argv[1]))))
