# Installs py for this user, with no need of an administrator, and says how to uninstall it:
#   powershell -ExecutionPolicy Bypass -File install.ps1 [PREFIX]
# PREFIX is %USERPROFILE%\.local unless given. An older copy there is replaced; PATH and the registry are left alone.
param([string]$Prefix = (Join-Path $env:USERPROFILE '.local'))
$ErrorActionPreference = 'Stop'

# A backslash at the end would escape the quote that Windows PowerShell puts around the argument.
$target = Join-Path $ExecutionContext.SessionState.Path.GetUnresolvedProviderPathFromPSPath($Prefix) '.'
$library = Join-Path $PSScriptRoot 'lib\pylaunch'
& (Join-Path $library 'node.exe') (Join-Path $library 'install.cjs') $target
exit $LASTEXITCODE
