# shellcheck shell=bash
# Bash completion for beertool.  It learns commands and options from --help.

_beertool_offer() {
    mapfile -t COMPREPLY < <(compgen -W "$1" -- "$current")
}

# _beertool_services DISK [OPTION...]: the names on a disk, quoted for the shell.
_beertool_services() {
    local name
    while IFS= read -r name; do
        printf -v name %q "$name"
        [[ ${name,,} != "${current,,}"* ]] || COMPREPLY+=("$name")
    done < <("$tool" list --json "${1/#\~\//$HOME/}" "${@:2}" 2>/dev/null |
        sed -n 's/^ *"name": "\([^\\]*\)",$/\1/p')
}

_beertool() {
    local tool=${COMP_WORDS[0]} command=${COMP_WORDS[1]}
    local current=${COMP_WORDS[COMP_CWORD]} help word i
    local pending='' operands=() format=()
    COMPREPLY=()
    if ((COMP_CWORD == 1)); then
        _beertool_offer "--help $("$tool" --help |
            sed -n 's/^beertool \([-a-z]*\).*/\1/p')"
        return
    fi
    help=$("$tool" "$command" --help 2>/dev/null) || return

    # Bash makes a word of the "=" in --name=value.
    for ((i = 2; i < COMP_CWORD; i++)); do
        word=${COMP_WORDS[i]}
        if [[ $word == = ]]; then
            continue
        elif [[ -n $pending ]]; then
            [[ $pending != format ]] || format=(--format "$word")
            pending=
        elif [[ $word == -f ]]; then
            pending=format
        elif [[ $word != -* ]]; then
            operands+=("${word//\\/}")
        elif [[ $help =~ (--|\[no-\])"${word#--}"\ [A-Z] ]]; then
            pending=${word#--}
        fi
    done
    [[ $current != = ]] || current=

    case $pending,$current,${#operands[@]},$command in
    format,*)
        _beertool_offer "raw qcow2 qcow qed vmdk vdi vhdx vpc parallels"
        ;;
    kind,*) _beertool_offer "floppy cd disk linux data" ;;
    fallback,*,1,* | once,*,1,*) _beertool_services "${operands[0]}" "${format[@]}" ;;
    initrd,*) compopt -o default ;;
    sector-size,*) _beertool_offer "512 1024 2048 4096" ;;
    ,-*)
        _beertool_offer "$(sed -nE -e 's/^  --\[no-\]([-a-z]+).*/--\1 --no-\1/p' \
            -e 's/^  (-., )?(--[-a-z]+).*/\2/p' <<<"$help")"
        ;;
    ,*,1,extract | ,*,1,remove | ,*,1,rollback | ,*,1,set)
        _beertool_services "${operands[0]}" "${format[@]}"
        ;;
    ,*) compopt -o default ;;
    esac
}

complete -F _beertool beertool
