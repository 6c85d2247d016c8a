"""Why a row differs. A reason is shown only if the comparison finds a difference; it decides nothing."""

_WEIGHTS = "The factor $d_i = 2$ of step 2 is left out. It is common to all levels, so $Z$ can absorb it."
_SIGN_OF_D = r"With the printed states and matrix, $d$ has the other sign. This leaves $C_s$ as it is."
_COLUMNS = "The two passages disagree. Here $T = 0.01$ is on the left, as in most of the text."

REASONS = {
    "method.objective": (
        r"The cost is the mean of $C$ over the $d_i$ states, as the paper's examples use. "
        "A sum over those states is probably meant."
    ),
    "dimer.weights": "$p_{t_0}$ is printed with $E_s$ for $E_{t_0}$. The result that follows is right.",
    "dimer.sum.4": r"The sum has four terms. The printed vector $\eta_4$ is right.",
    "line.weights": _WEIGHTS,
    "line.eta.7": "The vector is right, and comes from axes $xzx$. Axes $zxz$ give $[1/2, 0, 1/2, 0, 0]$.",
    "line.etas.redundant": "They are positive sums of the six others. Keeping them does no harm.",
    "line.text.outer-ground": "The caption names $E_3$. The lower level of the block is $E_4$, as in the text.",
    "line.text.valley-rho": (
        r"Two signs are exchanged. The paper's decomposition into $\eta_1$ and $\eta_9$ uses the right ones."
    ),
    "line.text.valley": (
        "The paper's argument is exact for the two lowest levels. With all four, $C_s$ dips sharply but not to 0."
    ),
    "line.text.curve-sign": (
        "The two passages disagree, without effect: turning the middle spin by $\\pi$ about $z$ reverses $J_2$."
    ),
    "line.text.lower-peak": r"Probably a misprint for $T \approx 0.2$.",
    "line.text.lower-zero": (
        "The text has $C_s$ vanish in the limit of large $T$. That is true, but it is already 0 from this $T$ on."
    ),
    "line.text.antiferro-degeneracy": "Only the two alternating states are lowest. $C_s$ is 0 there, as stated.",
    "triangle.hamiltonian.J4": "The spin operators are printed as $J$. Read as $S$, the term is right.",
    "triangle.state.1+^(2)": "One ket has two spins up in place of one. The later results use the right state.",
    "triangle.action.1.σh": "The mirror reverses local $z$, so it exchanges the two partners.",
    "triangle.concurrence.1": (
        r"This changes numbers. At $\beta^2 = 3/4$ the state is a GHZ state, for which $C^2 = 3/2$; "
        r"the printed form gives $9/8$. The two forms meet at $\beta^2 = 0$ and $1$."
    ),
    "triangle.concurrence.2": r"This changes numbers, as for $C_1$, with $\alpha$ for $\beta$.",
    "triangle.weights": _WEIGHTS,
    "triangle.rho.3": _SIGN_OF_D,
    "triangle.rho.4": _SIGN_OF_D,
    "triangle.etas.missing": (
        "This changes numbers. They come from states along axes $zzy$ and $zyy$, and can only lower $C_s$."
    ),
    "triangle.etas.redundant": "They become redundant once the four missing vectors are added.",
    "triangle.text.mirrors": (
        "The text has mirrors perpendicular to the rotation axes. That holds for the three-fold axis; "
        "the other mirrors of $D_{3h}$ contain the two-fold axes. The results use the right group."
    ),
    "triangle.text.degeneracy": "The ground state is six-fold, as the paper's discussion says.",
    "triangle.text.diagonal-onset": (
        r"We could not reproduce a continuous onset: $C_s$ jumps to $2/\sqrt{3}$ on either side."
    ),
    "triangle.text.corners": "The darker corners come from the printed $C_2$. The derived one makes them brighter.",
    "figures.cold-column": _COLUMNS,
    "figures.warm-column": _COLUMNS,
    "conclusion.cold": (
        "The conclusion calls the low temperature limit correct. It is the mean $C$ of the paper's ground states, "
        "which can exceed the convex roof, because a degenerate level may hold less entangled states."
    ),
}
