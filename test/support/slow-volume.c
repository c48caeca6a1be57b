// Stands in for a network volume: shows a folder through FUSE, and each call that reaches it waits first.
// As on NFS 4.2, calls wait side by side, a listing brings attributes along, and the kernel keeps those for 3 s.
//
//   cc -O2 slow-volume.c -o slow-volume $(pkg-config --cflags --libs fuse3)    # Debian's libfuse3-dev
//   slow-volume FOLDER MOUNTPOINT MICROSECONDS                                 # needs root; ends at umount
#define FUSE_USE_VERSION 31
#define _GNU_SOURCE
#include <dirent.h>
#include <errno.h>
#include <fuse.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/xattr.h>
#include <unistd.h>

typedef struct fuse_file_info File;
typedef const char *Path;
static int delay;
static const char *folder;

#define AT(path) ((path)[1] ? (path) + 1 : ".")
#define SLOW(call) ({ usleep(delay); long result = (call); result < 0 ? -errno : result; })

static void *start(struct fuse_conn_info *connection, struct fuse_config *config) {
  config->use_ino = config->hard_remove = 1;
  config->attr_timeout = config->entry_timeout = config->negative_timeout = 3;
  connection->want &= ~FUSE_CAP_READDIRPLUS_AUTO;
  umask(0);
  if (chdir(folder) < 0) exit(1);
  return NULL;
}

static int list(Path path, void *page, fuse_fill_dir_t add, off_t at, File *file, enum fuse_readdir_flags flags) {
  DIR *reader = (DIR *)file->fh;
  usleep(delay);
  seekdir(reader, at);
  for (struct dirent *entry; (entry = readdir(reader));) {
    struct stat status;
    if (fstatat(dirfd(reader), entry->d_name, &status, AT_SYMLINK_NOFOLLOW) < 0) continue;
    if (add(page, entry->d_name, &status, entry->d_off, flags & FUSE_READDIR_PLUS ? FUSE_FILL_DIR_PLUS : 0)) break;
  }
  return 0;
}

// What is new belongs to whoever made it.
static long owned(long result, Path path) {
  struct fuse_context *caller = fuse_get_context();
  return result >= 0 && lchown(AT(path), caller->uid, caller->gid) < 0 ? -errno : result;
}

static int opened(long fd, File *file) { return fd < 0 ? fd : (file->fh = fd, 0); }
static int open_folder(Path p, File *f) { return (f->fh = (uintptr_t)opendir(AT(p))) ? 0 : -errno; }
static int close_folder(Path p, File *f) { return closedir((DIR *)f->fh); }
static int examine(Path p, struct stat *s, File *f) { return SLOW(p ? lstat(AT(p), s) : fstat(f->fh, s)); }
static int open_file(Path p, File *f) { return opened(SLOW(open(AT(p), f->flags)), f); }
static int create(Path p, mode_t mode, File *f) { return opened(owned(SLOW(open(AT(p), f->flags, mode)), p), f); }
static int close_file(Path p, File *f) { return close(f->fh); }
static int read_at(Path p, char *b, size_t n, off_t at, File *f) { return SLOW(pread(f->fh, b, n, at)); }
static int write_at(Path p, const char *b, size_t n, off_t at, File *f) { return SLOW(pwrite(f->fh, b, n, at)); }
static int sync_file(Path p, int data_only, File *f) { return SLOW(fsync(f->fh)); }
static int resize(Path p, off_t size, File *f) { return SLOW(f ? ftruncate(f->fh, size) : truncate(AT(p), size)); }
static int make_folder(Path p, mode_t mode) { return owned(SLOW(mkdir(AT(p), mode)), p); }
static int remove_file(Path p) { return SLOW(unlink(AT(p))); }
static int remove_folder(Path p) { return SLOW(rmdir(AT(p))); }
static int move(Path from, Path to, unsigned flags) { return flags ? -EINVAL : SLOW(rename(AT(from), AT(to))); }
static int hard_link(Path from, Path to) { return SLOW(link(AT(from), AT(to))); }
static int make_link(Path target, Path p) { return owned(SLOW(symlink(target, AT(p))), p); }
static int read_link(Path p, char *b, size_t n) {
  long length = SLOW(readlink(AT(p), b, n - 1));
  return length < 0 ? length : (b[length] = 0);
}
static int make_special(Path p, mode_t mode, dev_t device) { return owned(SLOW(mknod(AT(p), mode, device)), p); }
static int set_mode(Path p, mode_t mode, File *f) { return SLOW(chmod(AT(p), mode)); }
static int set_owner(Path p, uid_t user, gid_t group, File *f) { return SLOW(lchown(AT(p), user, group)); }
static int set_times(Path p, const struct timespec t[2], File *f) { return SLOW(utimensat(AT_FDCWD, AT(p), t, 0)); }
static int space(Path p, struct statvfs *s) { return SLOW(statvfs(".", s)); }
static int list_xattrs(Path p, char *b, size_t n) { return SLOW(llistxattr(AT(p), b, n)); }
static int remove_xattr(Path p, const char *name) { return SLOW(lremovexattr(AT(p), name)); }
static int set_xattr(Path p, const char *name, const char *b, size_t n, int flags) {
  return SLOW(lsetxattr(AT(p), name, b, n, flags));
}
// NFS answers for all but user.* without asking its server.
static int get_xattr(Path p, const char *name, char *b, size_t n) {
  return name[0] == 'u' ? SLOW(lgetxattr(AT(p), name, b, n)) : -ENODATA;
}

int main(int count, char **words) {
  static const struct fuse_operations operations = {
      .init = start, .getattr = examine, .opendir = open_folder, .readdir = list, .releasedir = close_folder,
      .open = open_file, .create = create, .release = close_file, .read = read_at, .write = write_at,
      .fsync = sync_file, .truncate = resize, .mkdir = make_folder, .unlink = remove_file, .rmdir = remove_folder,
      .rename = move, .link = hard_link, .chmod = set_mode, .chown = set_owner, .utimens = set_times, .statfs = space,
      .symlink = make_link, .readlink = read_link, .mknod = make_special,
      .getxattr = get_xattr, .setxattr = set_xattr, .listxattr = list_xattrs, .removexattr = remove_xattr};
  if (count != 4 || !(folder = realpath(words[1], NULL)))
    return fputs("usage: slow-volume FOLDER MOUNTPOINT MICROSECONDS\n", stderr), 2;
  delay = atoi(words[3]);
  char *options = "allow_other,default_permissions,max_threads=128,max_idle_threads=128";
  char *arguments[] = {words[0], "-o", options, words[2]};
  return fuse_main(4, arguments, &operations, NULL);
}
