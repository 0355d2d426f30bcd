from .report import cells as cells
from .report import plan_figures as plan_figures
from .report import report as report
from .setup import Setup as Setup
