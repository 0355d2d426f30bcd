from .catalogue import EQUATIONS as EQUATIONS
from .catalogue import Declaration as Declaration
from .equation import Equation as Equation
