from .fused.buffers import Spectrum as Spectrum
from .fused.compiler import kernel_folder as kernel_folder
from .fused.compiler import kernels_for as kernels_for
from .fused.engine import Flux as Flux
from .fused.engine import Measures as Measures
