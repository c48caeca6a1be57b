import { type Command, emptyReply } from "../command.ts";

/** TREE_DISCONNECT (MS-SMB2 3.3.5.8). */
export const treeDisconnect: Command = {
  needs: "tree",
  async run({ core, tree }) {
    await core.trees.close(tree);
    return emptyReply;
  },
};
