/** A wrapper for a server in which each of these system calls takes `ms` longer. */
export function slowCalls(ms: number, calls = "fsync,fdatasync"): string[] {
  const delay = [`--trace=${calls}`, `--inject=${calls}:delay_enter=${ms}ms`];
  return ["strace", "-D", "-f", "--seccomp-bpf", "-o", "/dev/null", ...delay];
}
