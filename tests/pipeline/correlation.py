"""The shell correlation in plain numpy. It shares no code with the filters."""
import numpy as np
from scipy import ndimage, optimize
from scipy.spatial.transform import Rotation


def soft_ball(shape, radius):
    distance = np.linalg.norm(np.indices(shape).T - shape[0] // 2, axis=-1).T
    return np.sin(np.pi / 2 * np.clip((radius + 1 - distance) / 4, 0, 1)) ** 2


def shell_correlation(first, second):
    side = len(first)
    shells = np.rint(np.linalg.norm(np.meshgrid(*[np.fft.fftfreq(side, 1 / side)] * first.ndim), axis=0))
    a, b = np.fft.fftn(first), np.fft.fftn(second)
    return np.array([np.vdot(a[at], b[at]).real / np.linalg.norm(a[at]) / np.linalg.norm(b[at])
                     for at in (shells == shell for shell in range(side // 2 + 1))])


def moved_onto(truth, found, hands=(1,)):
    """`found` at the rotation, shift and hand that fit it best to `truth`."""
    dim, middle = truth.ndim, len(truth) // 2
    points = np.indices(truth.shape).reshape(dim, -1).T - float(middle)
    fixed, moving = (ndimage.gaussian_filter(array, 1) for array in (truth, found))
    origin, centre = (np.array(ndimage.center_of_mass(np.maximum(array, 0) ** 2)) for array in (fixed, moving))
    inner = np.random.default_rng(0).permutation(np.flatnonzero(np.linalg.norm(points, axis=1) < middle - 1))[:1500]
    gain = np.linalg.norm(fixed) / np.linalg.norm(moving)

    def sample(array, pose, hand, where, order=1):
        turn = Rotation.from_rotvec(pose[:3] if dim == 3 else [0, 0, pose[0]]).as_matrix()[:dim, :dim]
        places = (where + middle - origin) @ (turn * [hand, 1, 1][:dim]) + centre + pose[-dim:]
        return ndimage.map_coordinates(array, places.T, order=order)

    def misfit(pose, hand):
        return gain * sample(moving, pose, hand, points[inner]) - fixed.ravel()[inner]

    turns = Rotation.random(600, random_state=0).as_rotvec() if dim == 3 else np.arange(0, 6.3, 0.15)[:, None]
    starts = sorted(((np.r_[turn, np.zeros(dim)], hand) for turn in turns for hand in hands),
                    key=lambda start: np.linalg.norm(misfit(*start)))
    fits = [(optimize.least_squares(misfit, pose, args=(hand,), max_nfev=20).x, hand) for pose, hand in starts[:8]]
    return sample(found, *min(fits, key=lambda fit: np.linalg.norm(misfit(*fit))), points, 3).reshape(truth.shape)


def true_resolution(truth, found, radius, hands=(1,)):
    """The period in pixels at which the correlation with the truth falls to 0.5."""
    truth, found = (np.pad(array, int(radius) + 4 - len(array) // 2).astype(float) for array in (truth, found))
    ball = soft_ball(truth.shape, radius)
    curve = shell_correlation(truth * ball, moved_onto(truth, found, hands) * ball)
    shell = next((shell for shell in range(2, len(curve)) if curve[shell] < 0.5), None)
    return 2 if shell is None else len(truth) / (shell - (0.5 - curve[shell]) / (curve[shell - 1] - curve[shell]))
