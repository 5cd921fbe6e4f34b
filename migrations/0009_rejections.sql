-- What a rejection needs to go through every guard again, and to show its likely cause.

alter table payhook.rejections
    add column peer_ip inet,
    add column forwarded_for text,
    add column wrong_path text,
    add column other_signature text;

comment on column payhook.rejections.peer_ip is
    'The address that connected: the client, or the last proxy before payhook.';
comment on column payhook.rejections.forwarded_for is
    'X-Forwarded-For as it came, for replay --rejected. Anyone can write it.';
comment on column payhook.rejections.wrong_path is
    'The path, if it was no provider''s route, with * for each part that could be a token.';
comment on column payhook.rejections.other_signature is
    'Another provider''s signature header, if the request had that in place of this provider''s.';
