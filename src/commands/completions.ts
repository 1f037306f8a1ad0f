// Each shell's script hands the words so far to `py __complete`, which prints one candidate a line.
// The line ":files" asks the shell to add file names, which it does better than we could.
import { usageError } from "../base/error";
import { print } from "../system/reporter";
import type { Run } from "./command";

const SCRIPTS: Record<string, string> = {
  bash: `_py() {
    local line before=\${COMP_LINE:0:COMP_POINT} words
    read -ra words <<< "$before"
    [[ $before == *[[:space:]] ]] && words+=("")
    # bash replaces only what follows the last = or : of a word.
    local word=\${words[\${#words[@]}-1]} typed=\${2-}
    local lead=\${word%"$typed"}
    COMPREPLY=()
    while IFS= read -r line; do
        if [[ $line == :files ]]; then
            compopt -o filenames 2>/dev/null
            while IFS= read -r line; do COMPREPLY+=("$line"); done < <(compgen -f -- "$typed")
        else
            COMPREPLY+=("\${line#"$lead"}")
        fi
    done < <(command py __complete "\${words[@]:1}" 2>/dev/null)
}
complete -F _py py
`,
  zsh: `#compdef py
_py() {
    local -a found
    found=(\${(f)"$(command py __complete "\${(@Q)words[2,CURRENT]}" 2>/dev/null)"})
    compadd -- \${found:#:files}
    if (( \${found[(Ie):files]} )); then
        compset -P '--*='
        _files
    fi
    return 0
}
if [[ $zsh_eval_context[-1] == loadautofunc ]]; then _py "$@"; else compdef _py py; fi
`,
  fish: `function __py_complete
    set -l word (commandline -ct)
    for line in (command py __complete (commandline -opc)[2..-1] "$word" 2>/dev/null)
        if test "$line" = :files
            __fish_complete_path "$word"
        else
            printf '%s\\n' $line
        end
    end
end
complete -c py -e
complete -c py -f -a '(__py_complete)'
`,
  powershell: `Register-ArgumentCompleter -Native -CommandName py -ScriptBlock {
    param($word, $ast, $position)
    $before = @($ast.CommandElements | Select-Object -Skip 1 |
        Where-Object { $_.Extent.EndOffset -lt $position } | ForEach-Object { $_.Extent.Text })
    # Windows PowerShell drops an empty argument, so a blank stands for it.
    $current = if ($word) { $word } else { ' ' }
    & py __complete @before $current 2>$null | ForEach-Object {
        if ($_ -eq ':files') { [System.Management.Automation.CompletionCompleters]::CompleteFilename($word) }
        else { [System.Management.Automation.CompletionResult]::new($_, $_, 'ParameterValue', $_) }
    }
}
`,
  // An `extern` would keep the words that start with a dash from its completer.
  nushell: `export-env {
    let others = $env.config.completions?.external?.completer?
    $env.config.completions.external.enable = true
    $env.config.completions.external.completer = {|words|
        if $words.0 in [py py.exe] {
            let found = (^py __complete ...($words | skip 1) | lines)
            let named = ($found | where $it != ':files')
            if ':files' in $found and ($named | is-empty) { null } else { $named }
        } else if $others != null {
            do $others $words
        }
    }
}
`,
};

const OTHER_NAMES: Record<string, string> = { pwsh: "powershell", nu: "nushell" };

export const completions: Run = async (_context, [shell = ""]) => {
  const name = shell.toLowerCase();
  const found = Object.entries(SCRIPTS).find(([known]) => known === name || known === OTHER_NAMES[name]);
  if (!found)
    throw usageError(`there are no completions for "${shell}"`, `there are for: ${Object.keys(SCRIPTS).join(", ")}`);
  print(found[1]);
};
