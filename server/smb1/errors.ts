/** DOS errors (MS-CIFS 2.2.2.4). One is held as it lies on the wire: the class in the low byte, the code in the high word. */
import { Status } from "../wire/status.ts";

const dos = (code: number): number => code * 0x10000 + 1;
const server = (code: number): number => code * 0x10000 + 2;
const hardware = (code: number): number => code * 0x10000 + 3;

/** The errors that have no NT status. Every client gets them in the DOS form. */
export const DosError = {
  BAD_ACCESS: dos(12),
  CANCEL_VIOLATION: dos(173),
  ATOMIC_LOCKS_NOT_SUPPORTED: dos(174),
  INVALID_SMB: server(1),
  BAD_TID: server(5),
  BAD_COMMAND: server(22),
  BAD_UID: server(91),
} as const;

const GENERAL_FAILURE = hardware(31);

const equivalents: [error: number, ...statuses: number[]][] = [
  [Status.SUCCESS, Status.SUCCESS],
  [dos(1), Status.NOT_IMPLEMENTED, Status.INVALID_DEVICE_REQUEST],
  [dos(2), Status.NO_SUCH_FILE, Status.NO_SUCH_DEVICE, Status.OBJECT_NAME_NOT_FOUND],
  [
    dos(3),
    Status.OBJECT_PATH_INVALID,
    Status.OBJECT_PATH_NOT_FOUND,
    Status.OBJECT_PATH_SYNTAX_BAD,
    Status.NOT_A_DIRECTORY,
  ],
  [dos(4), Status.TOO_MANY_OPENED_FILES],
  [
    dos(5),
    Status.ACCESS_DENIED,
    Status.CANNOT_DELETE,
    Status.DELETE_PENDING,
    Status.FILE_DELETED,
    Status.FILE_IS_A_DIRECTORY,
    Status.PRIVILEGE_NOT_HELD,
  ],
  [dos(6), Status.INVALID_HANDLE, Status.FILE_CLOSED, Status.OBJECT_TYPE_MISMATCH],
  [dos(8), Status.NO_MEMORY, Status.INSUFFICIENT_RESOURCES, Status.INSUFF_SERVER_RESOURCES],
  [dos(17), Status.NOT_SAME_DEVICE],
  [dos(18), Status.NO_MORE_FILES],
  [dos(24), Status.INFO_LENGTH_MISMATCH],
  [dos(32), Status.SHARING_VIOLATION],
  [dos(33), Status.FILE_LOCK_CONFLICT, Status.LOCK_NOT_GRANTED],
  [dos(38), Status.END_OF_FILE],
  [dos(50), Status.NOT_SUPPORTED],
  [dos(80), Status.OBJECT_NAME_COLLISION],
  [dos(87), Status.INVALID_PARAMETER, Status.INVALID_LOCK_RANGE],
  [dos(122), Status.BUFFER_TOO_SMALL],
  [dos(123), Status.OBJECT_NAME_INVALID, Status.NAME_TOO_LONG],
  [dos(124), Status.INVALID_LEVEL, Status.INVALID_INFO_CLASS],
  [dos(145), Status.DIRECTORY_NOT_EMPTY],
  [dos(158), Status.RANGE_NOT_LOCKED],
  [dos(231), Status.PIPE_BUSY],
  [dos(232), Status.PIPE_EMPTY],
  [dos(233), Status.PIPE_DISCONNECTED],
  [dos(234), Status.BUFFER_OVERFLOW, Status.MORE_PROCESSING_REQUIRED],
  [dos(254), Status.INVALID_EA_NAME],
  [dos(255), Status.EA_LIST_INCONSISTENT],
  [dos(275), Status.EA_TOO_LARGE],
  [dos(282), Status.EAS_NOT_SUPPORTED],
  [dos(995), Status.CANCELLED],
  [dos(1022), Status.NOTIFY_ENUM_DIR],
  [server(2), Status.LOGON_FAILURE],
  [server(4), Status.NETWORK_ACCESS_DENIED],
  [server(6), Status.BAD_NETWORK_NAME],
  [server(7), Status.BAD_DEVICE_TYPE],
  [server(90), Status.TOO_MANY_SESSIONS],
  [DosError.BAD_TID, Status.NETWORK_NAME_DELETED],
  [DosError.BAD_UID, Status.USER_SESSION_DELETED],
  [hardware(19), Status.MEDIA_WRITE_PROTECTED],
  [hardware(23), Status.IO_DEVICE_ERROR, Status.UNEXPECTED_IO_ERROR],
  [hardware(39), Status.DISK_FULL, Status.DISK_QUOTA_EXCEEDED, Status.FILE_TOO_LARGE],
];

const byStatus = new Map(equivalents.flatMap(([error, ...statuses]) => statuses.map((status) => [status, error])));
const dosErrors = new Set<number>(Object.values(DosError));

export function isDosError(status: number): boolean {
  return dosErrors.has(status);
}

export function toDosError(status: number): number {
  return isDosError(status) ? status : (byStatus.get(status) ?? GENERAL_FAILURE);
}
