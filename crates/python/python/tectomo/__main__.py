"""The `tectomo` command."""

import signal
import sys

from . import _native


def main() -> None:
    # Ctrl-C is the command's to handle, and must not become a KeyboardInterrupt as well.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["tectomo", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
