#!/bin/sh
# Double-click it on macOS to open the page. The python3 that comes with macOS is too old, so others are tried too.
for python in python3 python3.15 python3.14 python3.13 python3.12 python3.11 /opt/homebrew/bin/python3 /usr/local/bin/python3; do
  if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
    exec "$python" "$(dirname "$0")/start.py"
  fi
done
echo "cbtool needs Python 3.11 or later. Install it from python.org, then double-click this file again."
exit 1
