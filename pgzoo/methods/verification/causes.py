"""What the user is told of the ground on which a run ends, unless that is a plain minimum."""

from pgzoo.methods.verification.site import Ground

_CRAWLING = (
    "It seems to lie in a narrow or curved valley, where each fresh start gains next to nothing. "
    "Choose variables that are less correlated, give their sizes as scale, or start elsewhere."
)
CAUSES = {
    Ground.SLOPE: _CRAWLING,
    Ground.UNCLEAR: _CRAWLING,
    Ground.PLATEAU: (
        "It lies on a plateau, where some variables have lost their effect, so there may be "
        "lower ground beyond it. Start nearer to the answer, or give bounds."
    ),
    Ground.WALL: (
        "It is held by a wall of failed or NaN queries that does not follow the axes. Give the "
        "limit as project, or return a smooth penalty beyond it."
    ),
    Ground.KINK: (
        "It lies on a kink, such as abs, max or a penalty makes. Smooth the kink, or give the "
        "limit behind a penalty as bounds or project."
    ),
    Ground.STAIRS: (
        "The objective changes in steps there, and no neighbouring step is lower. Have it keep "
        "more digits, or use a population method such as CMA-ES."
    ),
}
OUTAGE = (
    "The objective has stopped answering, even at a point where it once did. Repair it; a run "
    "that resumes from a checkpoint asks the lost queries again."
)
LEVEL = "But the value has not changed so far: check that the objective depends on the point."
REFUTED = "{} reading(s) that a second call refuted were left out."
