// Which Pythons have which top-level modules in their standard library, on any platform. From the interpreters
// themselves (2.7 and 3.6 to 3.13) and, for later ones, from typeshed's `stdlib/VERSIONS`.

/** Keyed by the first and the last minor version that has the modules. An open end means "until today". */
const MODULES: Record<string, string> = {
  "2.7-": `__future__ __main__ _ast _bisect _codecs _collections _csv _ctypes _curses _elementtree _functools _hashlib
    _heapq _io _json _locale _lsprof _multiprocessing _osx_support _pyio _random _scproxy _socket _sqlite3 _sre _ssl
    _strptime _struct _symtable _threading_local _tkinter _warnings _weakref _weakrefset abc antigravity argparse array
    ast atexit base64 bdb binascii bisect bz2 cProfile calendar cmath cmd code codecs codeop collections colorsys
    compileall contextlib copy csv ctypes curses datetime decimal difflib dis doctest email encodings ensurepip errno
    fcntl filecmp fileinput fnmatch fractions ftplib functools gc genericpath getopt getpass gettext glob grp gzip
    hashlib heapq hmac idlelib imaplib importlib inspect io itertools json keyword linecache locale logging mailbox
    marshal math mimetypes mmap modulefinder msvcrt multiprocessing netrc nt ntpath nturl2path numbers opcode operator
    optparse os pdb pickle pickletools pkgutil platform plistlib poplib posix posixpath pprint profile pstats pty pwd
    py_compile pyclbr pydoc pydoc_data pyexpat quopri random re readline resource rlcompleter runpy sched select shelve
    shlex shutil signal site smtplib socket sqlite3 ssl stat string stringprep struct subprocess symtable sys sysconfig
    syslog tabnanny tarfile tempfile termios test textwrap this threading time timeit token tokenize trace traceback tty
    turtle types unicodedata unittest urllib uuid warnings wave weakref webbrowser winsound wsgiref xml zipfile
    zipimport zlib`,
  "3.0-": `_asyncio _blake2 _bz2 _collections_abc _compat_pickle _datetime _decimal _frozen_importlib
    _frozen_importlib_external _imp _lzma _markupbase _opcode _operator _overlapped _pickle _posixsubprocess _pydecimal
    _signal _sitebuiltins _stat _string _thread _tracemalloc _winapi builtins configparser copyreg dbm html http queue
    reprlib socketserver tkinter turtledemo winreg xmlrpc`,
  "3.2-": "concurrent",
  "3.3-": "faulthandler ipaddress lzma venv",
  "3.4-": "asyncio enum pathlib selectors statistics tracemalloc",
  "3.5-": "typing zipapp",
  "3.6-": "secrets",
  "3.7-": "_abc _contextvars _queue contextvars dataclasses",
  "3.9-": "_zoneinfo graphlib zoneinfo",
  "3.11-": "tomllib",
  "3.13-": "_colorize _interpreters _pyrepl",
  "3.14-": "annotationlib compression",
  "3.15-": "profiling",
  "2.7-2.7": `BaseHTTPServer Bastion CGIHTTPServer ConfigParser Cookie DocXMLRPCServer FileDialog HTMLParser MimeWriter
    Queue ScrolledText SimpleDialog SimpleHTTPServer SimpleXMLRPCServer SocketServer StringIO Tix Tkconstants Tkdnd
    Tkinter UserDict UserList UserString __builtin__ _winreg anydbm bsddb cPickle cStringIO commands compiler cookielib
    copy_reg dbhash dircache dumbdbm dummy_thread exceptions fpformat future_builtins gdbm hotshot htmlentitydefs htmllib
    httplib ihooks imputil markupbase md5 mhlib mimetools mimify multifile mutex new popen2 posixfile repr rexec rfc822
    robotparser sets sgmllib sha sre statvfs strop thread tkColorChooser tkCommonDialog tkFileDialog tkFont tkMessageBox
    tkSimpleDialog ttk urllib2 urlparse user whichdb xmllib xmlrpclib`,
  "2.7-3.6": "macurl2path",
  "2.7-3.7": "macpath",
  "2.7-3.8": "dummy_threading",
  "3.0-3.8": "_dummy_thread",
  "2.7-3.9": "formatter parser symbol",
  "2.7-3.10": "binhex",
  "2.7-3.11": "asynchat asyncore distutils imp smtpd",
  "2.7-3.12": `aifc audioop cgi cgitb chunk crypt imghdr lib2to3 mailcap msilib nis nntplib ossaudiodev pipes sndhdr spwd
    sunau telnetlib uu xdrlib`,
  "2.7-3.14": "sre_compile sre_constants sre_parse",
};

const IN_EVERY_PYTHON = ["2.7-", "3.0-", "3.2-", "3.3-", "3.4-", "3.5-", "3.6-"];
let inEveryPython = "";

/** Whether no Python that can have a venv lacks the module. The front asks on every run, so this builds no table. */
export function isInEveryPython(module: string): boolean {
  if (inEveryPython === "") {
    const lists = IN_EVERY_PYTHON.map((range) => MODULES[range] ?? "");
    inEveryPython = ` ${lists.join(" ").split("\n").join(" ")} `;
  }
  return !module.startsWith(".") && inEveryPython.includes(` ${module.split(".").at(0) ?? ""} `);
}

/** Minor versions, such as "3.11". `last` is absent for a module that the newest Python has. */
export interface Lifetime {
  first: string;
  last?: string;
}

const lifetimes = new Map<string, Lifetime>();

/** When the standard library had the module, or the package that it is in; nothing if it never did. */
export function standardLifetime(module: string): Lifetime | undefined {
  for (const range of lifetimes.size > 0 ? [] : Object.keys(MODULES)) {
    const [first = "", last] = range.split("-");
    for (const name of (MODULES[range] ?? "").split(/\s+/)) lifetimes.set(name, last ? { first, last } : { first });
  }
  return lifetimes.get(module.split(".", 1)[0] ?? "");
}

/** The last minor version that had a module which has been dropped since: "3.11" for `imp`, "2.7" for `urllib2`. */
export function lastPythonWith(module: string): string | undefined {
  return standardLifetime(module)?.last;
}

/** Whether the standard library of that Python ("3.12" or "3.12.1") has the module. */
export function isStandardModule(module: string, python: string): boolean {
  const lifetime = standardLifetime(module);
  if (!lifetime) return false;
  return rank(lifetime.first) <= rank(python) && (!lifetime.last || rank(python) <= rank(lifetime.last));
}

function rank(version: string): number {
  const [major = 0, minor = 0] = version.split(".").map((part) => Number.parseInt(part, 10));
  return major * 1000 + minor;
}
