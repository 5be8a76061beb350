@echo off
rem Opens the page with this computer's Python. The portable zip has a launcher of its own, and needs none.
title cbtool
set "python=py -3"
%python% -c "import sys; sys.exit(sys.version_info < (3, 11))" >nul 2>&1
if not errorlevel 1 goto start
set "python=python"
%python% -c "import sys; sys.exit(sys.version_info < (3, 11))" >nul 2>&1
if not errorlevel 1 goto start
echo cbtool needs Python 3.11 or later. Install it from python.org, or ask for cbtool's portable zip, which needs none.
pause
exit /b 1

:start
%python% "%~dp0start.py"
if errorlevel 1 pause
