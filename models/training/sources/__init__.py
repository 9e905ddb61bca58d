"""Finding recordings in folders, ZIP archives, SFZ instruments and SoundFonts.

A recording within one of those files has a path that continues the file's own, as in
`notes.zip/C4.wav`. No such path exists on disk, so it is read with `read_mono` of this package.
"""

from .lookup import disk_files, fingerprint, read_mono, velocity
from .search import find_files
