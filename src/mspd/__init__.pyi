from .errors import MspdError as MspdError
from .films.ancestry import muller_plot as muller_plot
from .films.library import film as film
from .metric.diagnostics import resolution as resolution
from .metric.functional import functional as functional
from .metric.jax_score import jax_score as jax_score
from .rollouts.contract import check_substrate as check_substrate
from .rollouts.library import evaluate as evaluate
from .rollouts.library import simulate as simulate
from .rollouts.lineages import lineages as lineages
from .rollouts.loading import load_rule as load_rule
from .rollouts.prompts import prompt as prompt
from .rollouts.rule import Rule as Rule
from .rollouts.rule import make_world as make_world
from .scoring.library import score as score
from .scoring.library import score_field as score_field
from .scoring.library import score_lattice as score_lattice
from .search.explore import Exploration as Exploration
from .search.explore import evolve as evolve
from .search.explore import explore as explore
from .substrates.base import Substrate as Substrate
from .substrates.world import World as World
from .tracks.read import read_tracks as read_tracks

__version__: str
