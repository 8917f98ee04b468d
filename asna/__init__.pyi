# The public names. Each is promised for all later releases, and has its place in docs/api.md.

from .api.loading import example as example
from .api.loading import load as load
from .api.loading import parse as parse
from .api.model import Model as Model
from .api.studies import compare as compare
from .api.studies import fit as fit
from .runtime.errors import AsnaError as AsnaError
from .runtime.errors import LimitError as LimitError
from .runtime.errors import ModelError as ModelError
from .runtime.errors import ToleranceError as ToleranceError
from .runtime.errors import UsageError as UsageError
from .studies.accuracy.result import Accuracy as Accuracy
from .studies.accuracy.result import RealisedDuration as RealisedDuration
from .studies.check.result import Check as Check
from .studies.compare.result import Comparison as Comparison
from .studies.cut_sets.result import CutSet as CutSet
from .studies.cut_sets.result import CutSets as CutSets
from .studies.describe.result import Description as Description
from .studies.fit.result import Branch as Branch
from .studies.fit.result import Fit as Fit
from .studies.fit.result import FittedValue as FittedValue
from .studies.formulas.result import Formulas as Formulas
from .studies.graph.result import Graph as Graph
from .studies.importance.result import Importance as Importance
from .studies.optimisation.result import Optimum as Optimum
from .studies.quantity import Quantity as Quantity
from .studies.sensitivity.result import Sensitivity as Sensitivity
from .studies.solve.result import Result as Result
from .studies.study import Study as Study
from .studies.sweep.result import Sweep as Sweep
from .studies.trajectories.result import Trajectories as Trajectories
from .studies.trajectories.result import Trajectory as Trajectory
from .studies.uncertainty.result import Uncertainty as Uncertainty

__version__: str
