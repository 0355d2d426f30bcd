from .expression import FUNCTIONS as FUNCTIONS
from .expression import GREEK as GREEK
from .expression import Expression as Expression
from .parser import parse as parse
