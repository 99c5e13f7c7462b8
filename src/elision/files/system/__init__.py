"""All that differs between operating systems. Nothing else in the source asks which one it is on.

`posix` documents the names, `macos` replaces a few of them, and `windows` has them all.
"""

import sys

if sys.platform == "win32":
    from elision.files.system.windows import *  # noqa: F403
else:
    from elision.files.system.posix import *  # noqa: F403

    if sys.platform == "darwin":
        from elision.files.system.macos import *  # noqa: F403
