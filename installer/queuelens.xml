<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-queuelens">
    <comment>QueueLens project</comment>
    <sub-class-of type="application/zip"/>
    <icon name="queuelens"/>
    <glob pattern="*.qlens"/>
  </mime-type>
</mime-info>
