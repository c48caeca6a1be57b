"""Opens FILE, locks its bytes 10 to 29, begins COUNT searches, and keeps all of that until it is ended."""

import signal
import sys

from impacket import smb3structs as smb2
from impacket.smbconnection import SMBConnection

host, port, share, user, password, name, count = sys.argv[1:]
connection = SMBConnection(host, host, sess_port=int(port), preferredDialect=smb2.SMB2_DIALECT_21)
connection.login(user, password)
tree = connection.connectTree(share)
client = connection.getSMBServer()

element = smb2.SMB2_LOCK_ELEMENT()
element["Offset"], element["Length"] = 10, 20
element["Flags"] = smb2.SMB2_LOCKFLAG_EXCLUSIVE_LOCK | smb2.SMB2_LOCKFLAG_FAIL_IMMEDIATELY
lock = smb2.SMB2Lock()
lock["FileID"] = client.create(tree, name, smb2.FILE_READ_DATA | smb2.FILE_WRITE_DATA, 0, 0, smb2.FILE_OPEN, 0)
lock["LockCount"], lock["Locks"] = 1, element.getData()
packet = client.SMB_PACKET()
packet["Command"], packet["TreeID"], packet["Data"] = smb2.SMB2_LOCK, tree, lock
client.recvSMB(client.sendSMB(packet)).isValidAnswer(0)

for _ in range(int(count)):
    folder = client.create(tree, "", smb2.FILE_READ_DATA, smb2.FILE_SHARE_READ | smb2.FILE_SHARE_WRITE, 0, smb2.FILE_OPEN, 0)
    client.queryDirectory(tree, folder, "h*", maxBufferSize=65535)

print("holding", flush=True)
signal.pause()
