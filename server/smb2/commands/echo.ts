import { type Command, emptyReply } from "../command.ts";

/** ECHO (MS-SMB2 2.2.28). */
export const echo: Command = { needs: "connection", run: () => emptyReply };
