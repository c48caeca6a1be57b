/** Why a share that passed its schema cannot be served as written. */
export interface Problem {
  reason:
    | "SecretNotFound"
    | "SecretKeyNotFound"
    | "SecretInvalid"
    | "ShareNameConflict"
    | "UserConflict"
    | "KeytabInvalid"
    | "NameTooLong"
    | "NoDomain";
  /** The cause and its cure. It never holds a credential. */
  message: string;
  /** The field of the SmbShare to blame. */
  field: (string | number)[];
}
