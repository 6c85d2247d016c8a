"""Exact local frames for a cluster, in the standard orientation of its point group."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..algebra import rotations as rot
from ..errors import VerificationError, notify
from .model import Cluster
from .pointgroup import Motion, PointGroup, find_point_group, rotation_order


@dataclass(frozen=True)
class Geometry:
    """Each frame is an exact matrix whose columns are the local x, y and z axes."""

    group: PointGroup
    frames: list[np.ndarray]  # the user's
    adapted: list[np.ndarray]  # those of the paper's step 1

    def local_axes(self) -> np.ndarray:
        """The user's frames in the user's coordinates, as floats: [site, axis, coordinate]."""
        return np.array([(self.group.orientation @ frame.astype(float)).T for frame in self.frames])


def _axis(motion: Motion) -> np.ndarray:
    r = motion.rotation
    # R + R^T - (tr R - 1) is a multiple of n n^T, and its diagonal gives n without a nested root.
    outer = r + r.T - rot.times(np.trace(r) - 1, rot.IDENTITY)
    outer = rot.times(np.trace(outer).inverse(), outer)
    k = int(np.argmax(np.diagonal(outer).astype(float).round(9)))
    root = outer[k, k].sqrt()
    if root is None:
        raise VerificationError("a symmetry axis is outside the number field")
    return rot.times(root.inverse(), outer[k])


def _site_frame(group: PointGroup, site: int) -> np.ndarray:
    """z along the site's highest axis, outward; y normal to a mirror, if there is one; x towards the main axis."""
    fixing = [m for m in group.motions if m.sites[site] == site and rotation_order(m.rotation) > 1]
    position = group.positions[site]
    if not fixing or np.linalg.norm(position) < 1e-9:
        return rot.IDENTITY
    z = _axis(max(fixing, key=lambda m: (m.parity, rotation_order(m.rotation))))
    z = -z if z.astype(float) @ position < -1e-9 else z
    normals = [axis for axis in map(_axis, fixing) if not axis @ z]
    if normals:
        y = min(normals, key=lambda axis: (round(abs(float(axis[2])), 9), -round(abs(float(axis[1])), 9)))
    else:
        level = rot.unit(rot.cross(z, rot.IDENTITY[2]))
        y = rot.IDENTITY[1] if level is None else level
    x = rot.cross(y, z)
    x = -x if x.astype(float) @ [1e-3, 1e-6, 1] < 0 else x
    return np.array([x, rot.cross(z, x), z]).T


def adapted_frames(group: PointGroup) -> list[np.ndarray]:
    """The paper's step 1: a frame for one site of each orbit, carried to the others by the group."""
    count = len(group.positions)
    if group.linear:
        return [rot.IDENTITY] * count
    # Carriers from one subgroup, the one that keeps the z axis, leave the fewest distinct eta vectors.
    carriers = sorted(
        group.motions,
        key=lambda m: (-m.parity, not m.rotation[2, 2], m.rotation[2, 2] != 1, rotation_order(m.rotation)),
    )
    frames: dict[int, np.ndarray] = {}
    for site in range(count):
        if site in frames:
            continue
        first = _site_frame(group, site)
        outward = first[:, 2].astype(float) @ group.positions[site] > 1e-9
        for m in carriers:
            frame = m.rotation @ first
            frames.setdefault(m.sites[site], frame @ rot.HALF_TURN_X if outward and m.parity < 0 else frame)
    return [frames[site] for site in range(count)]


def _exact_frame(
    frame: np.ndarray, known: list[np.ndarray], adapted: np.ndarray, group: PointGroup, slack: float
) -> np.ndarray:
    """Keep any relation to an earlier frame first: frames that symmetry relates must stay exactly related."""
    relabellings = np.array(rot.cube_rotations())
    approximate = relabellings.astype(float)
    for motion in group.motions:
        for other in known:
            relative = (motion.rotation.astype(float) @ other.astype(float)).T @ frame
            errors = np.abs(approximate - relative).max(axis=(1, 2))
            if errors.min() <= slack:
                return motion.rotation @ other @ relabellings[errors.argmin()]
    for reference in (adapted, rot.IDENTITY):
        simple = rot.recognise_rotation(reference.astype(float).T @ frame, slack)
        if simple is not None:
            return reference @ simple
    return adapted @ rot.rational_rotation(frame.T @ adapted.astype(float), 12).T


def build_geometry(cluster: Cluster) -> Geometry:
    explicit = not isinstance(cluster.frames, str)
    given = np.swapaxes(cluster.frames, 1, 2) if explicit else np.array([np.eye(3)] * cluster.size)
    group = find_point_group(cluster._offsets, cluster._slack, cluster.tolerance, given[0])
    adapted = adapted_frames(group)
    if not explicit and cluster.frames == "auto":
        return Geometry(group, adapted, adapted)
    frames: list[np.ndarray] = []
    wanted = group.orientation.T @ given
    for frame, own in zip(wanted, adapted):
        parallel = [known for known, other in zip(frames, wanted) if np.array_equal(other, frame)]
        frames.append(parallel[0] if parallel else _exact_frame(frame, frames, own, group, cluster._slack))
    turn = float(np.abs(np.array(frames).astype(float) - wanted).max())
    if turn > 1e-10 and cluster.spin == "locked":
        notify(f"the local axes were turned by up to {turn:.1e} rad against the sites to make them exact")
    return Geometry(group, frames, adapted)
