// Refinery's SQL keeps columns of its own beside a user's, and some of them are stored. All start with an underscore.

/** test/nights/porting.test.ts reads the code, and fails on a name that is missing here. Spark adds `_metadata`. */
const OWN_NAMES = new Set(
  `
  _after _all _all_copies _all_rows _before _bits _built _cell _change_type _changed _changed_in _changes
  _commit_timestamp _commit_version _compared_keys _compared_rows _converted _copies _day _deleted_at _delivered_at
  _delta_log _different _differing _distinct _each _earlier _earlier_rank _edges _element _ends _ends_life _entries
  _entry _erased _event _file _files _finished _first _first_delivery _first_time _folders _former_key _has_groups _has_new
  _has_placeholder _hash _hashes _identity _index _instants _is_copied _is_delete _is_deleted _is_forgotten _is_incoming _is_last
  _is_new _is_newest _is_read _is_rejected _is_removed _is_shared _is_tombstone _is_truncated _item _kept _kept_key _key
  _key_map _keyed _keys _known _last _last_time _latest_time _life _line _line_in_file _lookup _losing _lost _map
  _marked _matched _members _metadata _more _needs_rules _new _new_time _newest_rank _newest_rows _next_at
  _next_time _now _number _numbered _operation _ordering _origin _others _own_time _owner _parsed _part _pinned
  _place _position _probe _published _query _rank _ranked _receipts _record _rejected _repeated _replaced _resolved _rivals
  _row _rows _rows0 _rows1 _schema _seen_at _shared _shown _sidecars _sign _sliced _snapshot _some _source _spare
  _stale _star _starts _starts_life _stored _text _time _times _token _totals _truncate _truncate_rank _truncates
  _unparsed _unresolved _until _usable _usable_rows _used _verify _versions _wanted _was _whole _why _written
  `.match(/\w+/g),
);

/** The columns of a change feed, and those that are numbered, as `_identity_0` is. */
const OWN_PATTERN = /^_feed_|^_(?:.*_)?\d+$/;

export const isOwnName = (name: string): boolean => OWN_NAMES.has(name) || OWN_PATTERN.test(name);
