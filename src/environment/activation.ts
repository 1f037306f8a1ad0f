// Activation scripts. A path or a name enters each only as a quoted literal.

function quoteForSh(text: string): string {
  return `'${text.replaceAll("'", `'"'"'`)}'`;
}

function quoteForFish(text: string): string {
  return `'${text.replace(/[\\']/g, "\\$&")}'`;
}

/** PowerShell takes typographic quotes for quotes too. */
function quoteForPowerShell(text: string): string {
  return `'${text.replace(/['\u2018-\u201b]/g, "$&$&")}'`;
}

const sh = (
  prefix: string,
  scripts: string,
  label: string,
) => `# For bash and zsh: source this file. \`deactivate\` undoes it.
if [ -n "\${VIRTUAL_ENV-}" ] && command -v deactivate >/dev/null 2>&1; then deactivate; fi

deactivate() {
    PATH=$_OLD_VIRTUAL_PATH
    if [ -n "\${_OLD_VIRTUAL_PYTHONHOME-}" ]; then export PYTHONHOME="$_OLD_VIRTUAL_PYTHONHOME"; fi
    if [ -n "\${_OLD_VIRTUAL_PS1+set}" ]; then PS1=$_OLD_VIRTUAL_PS1; fi
    unset VIRTUAL_ENV VIRTUAL_ENV_PROMPT _OLD_VIRTUAL_PATH _OLD_VIRTUAL_PYTHONHOME _OLD_VIRTUAL_PS1
    unset -f deactivate
    hash -r 2>/dev/null || true
}

export VIRTUAL_ENV=${quoteForSh(prefix)}
export VIRTUAL_ENV_PROMPT=${quoteForSh(label)}
if [ "\${OSTYPE-}" = msys ] || [ "\${OSTYPE-}" = cygwin ]; then VIRTUAL_ENV=$(cygpath "$VIRTUAL_ENV"); fi
_OLD_VIRTUAL_PATH=$PATH
_OLD_VIRTUAL_PYTHONHOME=\${PYTHONHOME-}
export PATH="$VIRTUAL_ENV/${scripts}:$PATH"
unset PYTHONHOME
if [ -z "\${VIRTUAL_ENV_DISABLE_PROMPT-}" ]; then
    _OLD_VIRTUAL_PS1=\${PS1-}
    PS1="($VIRTUAL_ENV_PROMPT) \${PS1-}"
fi
hash -r 2>/dev/null || true
`;

const fish = (
  prefix: string,
  scripts: string,
  label: string,
) => `# For fish: source this file. \`deactivate\` undoes it.
functions -q deactivate; and deactivate

function deactivate
    set -gx PATH $_OLD_VIRTUAL_PATH
    test -n "$_OLD_VIRTUAL_PYTHONHOME"; and set -gx PYTHONHOME $_OLD_VIRTUAL_PYTHONHOME
    if functions -q _old_fish_prompt
        functions -e fish_prompt
        functions -c _old_fish_prompt fish_prompt
        functions -e _old_fish_prompt
    end
    set -e VIRTUAL_ENV VIRTUAL_ENV_PROMPT _OLD_VIRTUAL_PATH _OLD_VIRTUAL_PYTHONHOME
    functions -e deactivate
end

set -gx VIRTUAL_ENV ${quoteForFish(prefix)}
set -gx VIRTUAL_ENV_PROMPT ${quoteForFish(label)}
set -g _OLD_VIRTUAL_PATH $PATH
set -g _OLD_VIRTUAL_PYTHONHOME $PYTHONHOME
set -gx PATH "$VIRTUAL_ENV/${scripts}" $PATH
set -e PYTHONHOME
if test -z "$VIRTUAL_ENV_DISABLE_PROMPT"; and functions -q fish_prompt
    functions -c fish_prompt _old_fish_prompt
    function fish_prompt
        set -l prompt (_old_fish_prompt)
        printf '(%s) ' $VIRTUAL_ENV_PROMPT
        string join -- \\n $prompt
    end
end
true
`;

// The BOM makes Windows PowerShell read the file as UTF-8.
const powerShell = (
  prefix: string,
  scripts: string,
  label: string,
) => `\ufeff# For PowerShell: run this file. \`deactivate\` undoes it.
if (Test-Path function:deactivate) { deactivate }

function global:deactivate {
    $env:PATH = $global:_OldVirtualPath
    $env:PYTHONHOME = $global:_OldVirtualPythonHome
    $env:VIRTUAL_ENV = $null
    $env:VIRTUAL_ENV_PROMPT = $null
    Set-Item function:global:prompt $global:_OldVirtualPrompt
    Remove-Item function:deactivate
}

$env:VIRTUAL_ENV = ${quoteForPowerShell(prefix)}
$env:VIRTUAL_ENV_PROMPT = ${quoteForPowerShell(label)}
$global:_OldVirtualPath = $env:PATH
$global:_OldVirtualPythonHome = $env:PYTHONHOME
$global:_OldVirtualPrompt = $function:prompt
$env:PATH = (Join-Path $env:VIRTUAL_ENV '${scripts}') + [IO.Path]::PathSeparator + $env:PATH
$env:PYTHONHOME = $null
if (-not $env:VIRTUAL_ENV_DISABLE_PROMPT) {
    function global:prompt { "($env:VIRTUAL_ENV_PROMPT) " + (& $global:_OldVirtualPrompt) }
}
`;

// cmd reads a file in the console's code page, so the path comes from the file's own place.
const cmd = (label: string) => `@echo off
if defined _OLD_VIRTUAL_PATH call "%~dp0deactivate.bat"
for %%i in ("%~dp0..") do set "VIRTUAL_ENV=%%~fi"
if not defined PROMPT set "PROMPT=$P$G"
set "_OLD_VIRTUAL_PROMPT=%PROMPT%"
set "_OLD_VIRTUAL_PATH=%PATH%"
set "_OLD_VIRTUAL_PYTHONHOME=%PYTHONHOME%"
set "PYTHONHOME="
set "VIRTUAL_ENV_PROMPT=${label.replace(/[^ -~]/g, "_")}"
if not defined VIRTUAL_ENV_DISABLE_PROMPT set "PROMPT=(%VIRTUAL_ENV_PROMPT%) %PROMPT%"
set "PATH=%VIRTUAL_ENV%\\Scripts;%PATH%"
`;

const CMD_UNDO = `@echo off
if not defined _OLD_VIRTUAL_PATH goto :eof
set "PATH=%_OLD_VIRTUAL_PATH%"
set "PROMPT=%_OLD_VIRTUAL_PROMPT%"
set "PYTHONHOME=%_OLD_VIRTUAL_PYTHONHOME%"
for %%v in (VIRTUAL_ENV VIRTUAL_ENV_PROMPT _OLD_VIRTUAL_PATH _OLD_VIRTUAL_PROMPT _OLD_VIRTUAL_PYTHONHOME) do set "%%v="
`;

/** By file name. Shells expand a prompt each time they show it, so its label keeps only harmless characters. */
export function activationScripts(prefix: string, name: string, windows: boolean): Record<string, string> {
  const label = name.replace(/[^\p{L}\p{N} ._-]/gu, "_");
  const scripts = windows ? "Scripts" : "bin";
  const crlf = (text: string) => text.replaceAll("\n", "\r\n");
  return {
    activate: sh(prefix, scripts, label),
    "activate.fish": fish(prefix, scripts, label),
    "Activate.ps1": powerShell(prefix, scripts, label),
    ...(windows && { "activate.bat": crlf(cmd(label)), "deactivate.bat": crlf(CMD_UNDO) }),
  };
}
