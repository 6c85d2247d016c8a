"""Exact local frames for a cluster, in the standard orientation of its point group."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..algebra import rotations as rot
from ..algebra.recognition import ROUNDING, euler_rotation, recognise_rotation
from ..errors import VerificationError, notify
from .model import EXACT_TOLERANCE, Cluster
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


def _related_frame(frame: np.ndarray, known: list[np.ndarray], group: PointGroup, slack: float) -> np.ndarray | None:
    """The image of an earlier frame, up to the names of its axes: such frames must stay exactly related."""
    relabellings = np.array(rot.cube_rotations())
    approximate = relabellings.astype(float)
    for motion in group.motions:
        for other in known:
            relative = (motion.rotation.astype(float) @ other.astype(float)).T @ frame
            errors = np.abs(approximate - relative).max(axis=(1, 2))
            if errors.min() <= slack:
                return motion.rotation @ other @ relabellings[errors.argmin()]
    return None


def _new_frame(frame: np.ndarray, adapted: np.ndarray, slack: float, blurred: bool) -> tuple[np.ndarray, bool]:
    """An exact frame, and whether it was recognised. One that is not `blurred` is kept to twelve digits."""
    for reference in (adapted, rot.IDENTITY):
        simple = recognise_rotation(reference.astype(float).T @ frame, slack)
        if simple is not None:
            return reference @ simple, True
    # The fewest approximate angles keep the most relations, such as a symmetry axis along [1,1,1].
    references = [np.roll(axes, shift, axis=1) for shift in range(3) for axes in (adapted, rot.IDENTITY)]
    options = [(r, *euler_rotation(frame.T @ r.astype(float), slack if blurred else ROUNDING)) for r in references]
    reference, inverse, approximate = min(options, key=lambda option: option[2])
    return reference @ inverse.T, not approximate


def _own_axes(sites: np.ndarray, slack: float) -> np.ndarray:
    """Axes that turn with the cluster: z towards the first site off the centre, x towards the first off that axis."""
    rest, axes = sites - sites.mean(axis=0), []
    for _ in "zx":
        lengths = np.linalg.norm(rest, axis=1)
        first = np.argmax(lengths > 0.23 * lengths.max())  # no usual shape has this ratio, so rounding cannot tip it
        if lengths[first] <= slack * np.ptp(sites, axis=0).max():
            return np.eye(3)  # on a line, every choice is equivalent
        axes.append(rest[first] / lengths[first])
        rest = rest - np.outer(rest @ axes[-1], axes[-1])
    return np.array([axes[1], np.cross(*axes), axes[0]]).T


def build_geometry(cluster: Cluster) -> Geometry:
    explicit = not isinstance(cluster.frames, str)
    automatic = not explicit and cluster.frames == "auto"
    given = np.swapaxes(cluster.frames, 1, 2) if explicit else np.array([np.eye(3)] * cluster.size)
    guide = _own_axes(cluster._offsets, cluster._slack / 4) if automatic else given[0]
    group = find_point_group(cluster._offsets, cluster._slack, cluster.tolerance, guide)
    adapted = adapted_frames(group)
    if automatic:
        return Geometry(group, adapted, adapted)

    # Axes are turned no further than the digits written, or the moving of the sites, leave them in doubt.
    doubt = max(group.shift, cluster._frame_rounding)
    slack = min(cluster._slack, max(EXACT_TOLERANCE, 10 * doubt, 3 * cluster._site_rounding))
    frames: list[np.ndarray] = []
    wanted, recognised = group.orientation.T @ given, True
    for frame, own in zip(wanted, adapted):
        parallel = [known for known, other in zip(frames, wanted) if np.array_equal(other, frame)]
        found = parallel[0] if parallel else _related_frame(frame, frames, group, slack)
        if found is None:
            found, simple = _new_frame(frame, own, slack, doubt > ROUNDING)
            recognised &= simple
        frames.append(found)
    turn = float(np.abs(np.array(frames).astype(float) - wanted).max())
    if cluster.spin == "locked" and (turn > 1e-10 or not (recognised or cluster._last_places)):
        hint = "" if explicit or recognised else '; frames = "auto" gives shorter tables'
        notify(f"the local axes were turned by up to {turn:.1e} rad against the sites to make them exact{hint}")
    return Geometry(group, frames, adapted)
