"""Times single requests, which smbclient cannot. Prints one time in milliseconds on each line.

  probe.py PORT SHARE USER PASSWORD first-page FOLDER   the first 64 KiB of a listing, five times
  probe.py PORT SHARE USER PASSWORD small FILE          open, read and close, until stdin closes
"""

import select
import sys
import time

from impacket import smb3structs as smb2
from impacket.smbconnection import SMBConnection

port, share, user, password, mode, path = sys.argv[1:]
# Later dialects sign with AES-CMAC, which impacket computes too slowly to time a server by.
connection = SMBConnection("127.0.0.1", "127.0.0.1", sess_port=int(port), preferredDialect=smb2.SMB2_DIALECT_21)
connection.login(user, password)
tree = connection.connectTree(share)
client = connection.getSMBServer()


def timed(request, *arguments, **options):
    start = time.perf_counter()
    result = request(tree, *arguments, **options)
    print((time.perf_counter() - start) * 1000, flush=True)
    return result


opening = (path, smb2.FILE_READ_DATA, smb2.FILE_SHARE_READ, 0, smb2.FILE_OPEN, 0)
if mode == "first-page":
    for _ in range(5):
        folder = client.create(tree, *opening)
        timed(client.queryDirectory, folder, maxBufferSize=65535)
        client.close(tree, folder)
else:
    while not select.select([sys.stdin], [], [], 0.005)[0]:
        file = timed(client.create, *opening)
        timed(client.read, file, 0, 4096)
        timed(client.close, file)
