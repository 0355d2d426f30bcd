from . import step_control as step_control
from .schemes import SCHEMES as SCHEMES
from .splitting import Forcing as Forcing
from .stepper import Stepper as Stepper
